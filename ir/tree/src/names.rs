//! Declares an enumeration together with the word that IR text has for each case.

macro_rules! named_enum {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $case:ident = $word:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$doc])* $case,)*
        }

        impl $name {
            /// Every case.
            pub const ALL: &[$name] = &[$($name::$case,)*];

            /// The word for it in IR text.
            pub fn name(self) -> &'static str {
                match self {
                    $($name::$case => $word,)*
                }
            }

            /// The case that has this word.
            pub fn from_name(word: &str) -> Option<$name> {
                $name::ALL.iter().copied().find(|case| case.name() == word)
            }
        }
    };
}
