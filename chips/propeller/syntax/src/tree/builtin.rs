//! The methods that Spin has built in.

/// Where a built-in method may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// Only as a statement.
    Statement,
    /// Only in an expression.
    Value,
    /// As either.
    Either,
}

macro_rules! builtins {
    ($($member:ident = $name:literal, $arguments:literal, $usage:ident;)*) => {
        /// A built-in method.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin {
            $(#[doc = concat!("`", $name, "`")] $member,)*
        }

        impl Builtin {
            pub(crate) const ALL: &[Builtin] = &[$(Builtin::$member,)*];

            /// The keyword.
            pub fn name(self) -> &'static str {
                match self { $(Builtin::$member => $name,)* }
            }

            /// How many arguments it takes.
            pub fn arguments(self) -> usize {
                match self { $(Builtin::$member => $arguments,)* }
            }

            /// Where it may stand.
            pub fn usage(self) -> Usage {
                match self { $(Builtin::$member => Usage::$usage,)* }
            }
        }
    };
}

builtins! {
    Bytefill = "bytefill", 3, Statement;
    Wordfill = "wordfill", 3, Statement;
    Longfill = "longfill", 3, Statement;
    Bytemove = "bytemove", 3, Statement;
    Wordmove = "wordmove", 3, Statement;
    Longmove = "longmove", 3, Statement;
    Strsize = "strsize", 1, Value;
    Strcomp = "strcomp", 2, Value;
    Waitcnt = "waitcnt", 1, Statement;
    Waitpeq = "waitpeq", 3, Statement;
    Waitpne = "waitpne", 3, Statement;
    Waitvid = "waitvid", 2, Statement;
    Cogid = "cogid", 0, Value;
    Cognew = "cognew", 2, Either;
    Coginit = "coginit", 3, Statement;
    Cogstop = "cogstop", 1, Statement;
    Locknew = "locknew", 0, Either;
    Lockret = "lockret", 1, Statement;
    Lockset = "lockset", 1, Either;
    Lockclr = "lockclr", 1, Either;
    Clkfreq = "clkfreq", 0, Value;
    Clkmode = "clkmode", 0, Value;
    Clkset = "clkset", 2, Statement;
    Chipver = "chipver", 0, Value;
    Reboot = "reboot", 0, Statement;
}
