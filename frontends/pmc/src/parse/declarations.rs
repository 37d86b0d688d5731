//! Declarations: their specifiers, declarators and initial values.

use super::ambiguity::STARS;
use super::cursor::{Parsed, Parser};
use super::scopes::Meaning;
use super::words::{MODIFIERS, TYPE_WORDS, is_name};
use crate::ast::{
    Base, Declaration, Declarator, Initializer, Modifier, Name, Param, Specifier, Step, TypeName,
    has_typedef,
};
use crate::lex::Token;

/// Where a specifier stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    /// Outside methods, where that of a method may be left out.
    File,
    /// In a block or a structure.
    Inside,
    /// Before a parameter, where it may be left out too.
    Param,
    /// In a cast or a `sizeof`.
    TypeName,
}

impl Parser<'_> {
    pub(super) fn declaration(&mut self) -> Parsed<Declaration> {
        let (modifiers, specifier) = self.specifiers(Context::Inside)?;
        let first = if self.eat(";") { None } else { Some(self.declared(&modifiers, &specifier)?) };
        self.other_declarators(modifiers, specifier, first)
    }

    /// The rest of a declaration, after its first declarator. Without one it has ended already.
    pub(super) fn other_declarators(
        &mut self,
        modifiers: Vec<Modifier>,
        specifier: Specifier,
        mut next: Option<Declarator>,
    ) -> Parsed<Declaration> {
        let mut declarators = Vec::new();
        while let Some(declarator) = next.take() {
            let initializer = if self.eat("=") { Some(self.initializer()?) } else { None };
            declarators.push((declarator, initializer));
            if self.eat(",") {
                next = Some(self.declared(&modifiers, &specifier)?);
            } else {
                self.expect(";")?;
            }
        }
        Ok(Declaration { modifiers, specifier, declarators })
    }

    /// A declarator with a name, which is in scope from its end on.
    pub(super) fn declared(
        &mut self,
        modifiers: &[Modifier],
        specifier: &Specifier,
    ) -> Parsed<Declarator> {
        if matches!(specifier.base, Base::Implied) && !self.sees(1, &["("]) {
            self.name()?;
            return self.stop("(");
        }
        let declarator = self.declarator(Context::Inside)?;
        let meaning = if has_typedef(modifiers) {
            Meaning::Type
        } else if declarator.params().is_some() {
            Meaning::Method
        } else {
            Meaning::Value
        };
        if !self.is_in_record {
            self.scopes.declare(&declarator.name, meaning);
        }
        Ok(declarator)
    }

    /// The words before the declarators, which may come in any order.
    pub(super) fn specifiers(&mut self, context: Context) -> Parsed<(Vec<Modifier>, Specifier)> {
        let (mut modifiers, mut base, mut is_const) = (Vec::new(), Base::Implied, false);
        let mut start = self.at;
        loop {
            let is_open = matches!(base, Base::Implied);
            if self.eat("const") {
                is_const = true;
            } else if matches!(context, Context::File | Context::Inside) && self.sees_modifier() {
                let is_first = start == self.at;
                modifiers.push(self.modifier()?);
                start = if is_first { self.at } else { start };
            } else if is_open && self.sees(0, TYPE_WORDS) {
                base = Base::Words(vec![self.word()]);
            } else if let Base::Words(words) = &mut base
                && self.sees(0, TYPE_WORDS)
                && !self.sees_library_method()
            {
                words.push(self.word());
            } else if is_open && self.sees(0, &["struct", "union"]) {
                base = self.nested(Self::record)?;
            } else if is_open && self.eat("enum") {
                base = self.enumeration()?;
            } else if is_open && self.sees_type_name(context) {
                base = Base::Named(self.word());
            } else if is_open && !self.ahead(0).is_some_and(is_name) {
                return self.stop("type name");
            } else {
                return Ok((modifiers, Specifier { base, is_const, span: self.since(start) }));
            }
        }
    }

    fn sees_modifier(&self) -> bool {
        self.sees(0, MODIFIERS)
            || self.is_privileged && self.sees(0, &["__interrupt"])
            || self.sees_handler()
    }

    /// `interrupt` is not reserved, so it counts only before the whole heading of another method.
    fn sees_handler(&self) -> bool {
        let is_word = |distance: usize| self.ahead(distance).is_some_and(Token::is_word);
        let mut rest = (4..).map_while(|distance| self.ahead(distance));
        self.sees(0, &["interrupt"])
            && self.sees(1, &["("])
            && is_word(2)
            && self.sees(3, &[")"])
            && is_word(4)
            && rest
                .position(|token| token.is_any(&[";", "{"]))
                .is_some_and(|end| self.sees(3 + end, &[")"]) && self.sees(4 + end, &["{"]))
    }

    fn modifier(&mut self) -> Parsed<Modifier> {
        let word = self.word();
        Ok(match word.key().as_str() {
            "static" => Modifier::Static(word.span),
            "extern" => Modifier::Extern(word.span),
            "typedef" => Modifier::Typedef(word.span),
            "interrupt" => {
                self.expect("(")?;
                let vector = self.word();
                self.expect(")")?;
                Modifier::NamedInterrupt(vector)
            }
            _ => {
                self.expect("(")?;
                let vector = self.conditional()?;
                self.expect(")")?;
                Modifier::Interrupt(vector)
            }
        })
    }

    /// The built-in terminal has a method named `Char`.
    fn sees_library_method(&self) -> bool {
        self.is_privileged && self.sees(0, TYPE_WORDS) && self.sees(1, &["("])
    }

    /// Whether the next word is the type, in a specifier that has none yet.
    fn sees_type_name(&self, context: Context) -> bool {
        if !self.ahead(0).is_some_and(is_name) {
            return false;
        }
        let name = self.reading(0);
        // With a declarator after it, even an unknown name is meant as a type.
        let has_declarator = self.ahead(1).is_some_and(is_name) || self.sees(1, STARS);
        match context {
            Context::TypeName => true,
            Context::File if self.sees(1, &["("]) => {
                // A method without a type may have the name of one.
                let is_declarator = self.sees(3, &[")", "[", "("]) && !self.sees(4, &["{"]);
                let is_method = name.can_be_method || self.sees(2, &[")"]) || !is_declarator;
                self.sees(2, &["*", "**", "("]) || (name.can_be_type && !is_method)
            }
            _ => has_declarator || (name.can_be_type && !self.sees(1, &["=", ".", "->"])),
        }
    }

    fn record(&mut self) -> Parsed<Base> {
        let (is_union, tag) = (self.word().key() == "union", self.optional_name());
        if !self.eat("{") {
            return match tag {
                Some(_) => Ok(Base::Record { is_union, tag, members: None }),
                None => self.stop("{"),
            };
        }
        let mut members = Vec::new();
        let was_in_record = std::mem::replace(&mut self.is_in_record, true);
        while !self.eat("}") {
            members.push(self.declaration()?);
        }
        self.is_in_record = was_in_record;
        Ok(Base::Record { is_union, tag, members: Some(members) })
    }

    fn enumeration(&mut self) -> Parsed<Base> {
        let tag = self.optional_name();
        if !self.eat("{") {
            return if tag.is_some() {
                Ok(Base::Enum { tag, members: None })
            } else {
                self.stop("{")
            };
        }
        let mut members = Vec::new();
        while members.is_empty() || (self.eat(",") && !self.sees(0, &["}"])) {
            let name = self.name()?;
            let value = if self.eat("=") { Some(self.conditional()?) } else { None };
            self.scopes.declare(&name, Meaning::Value);
            members.push((name, value));
        }
        self.expect("}")?;
        Ok(Base::Enum { tag, members: Some(members) })
    }

    fn declarator(&mut self, context: Context) -> Parsed<Declarator> {
        let mut steps = Vec::new();
        while self.sees(0, &["*", "**"]) {
            if &*self.word().text == "**" {
                steps.push(Step::Pointer { is_const: false });
            }
            steps.push(Step::Pointer { is_const: self.eat("const") });
        }
        let inner = self.core(context)?;
        let mut suffixes = Vec::new();
        loop {
            if self.eat("[") {
                let size = if self.sees(0, &["]"]) { None } else { Some(self.conditional()?) };
                self.expect("]")?;
                suffixes.push(Step::Array(size));
            } else if self.sees(0, &["("]) {
                suffixes.push(Step::Method(self.nested(|parser| parser.scoped(Self::params))?));
            } else {
                break;
            }
        }
        steps.extend(suffixes.into_iter().rev().chain(inner.steps));
        Ok(Declarator { name: inner.name, steps })
    }

    /// The name of a declarator, or another declarator in parentheses.
    fn core(&mut self, context: Context) -> Parsed<Declarator> {
        let needs_name = context == Context::Inside;
        // Where the name may be left out, a `(` can also start a list of parameters.
        let holds_name = self.ahead(1).is_some_and(is_name) && !self.reading(1).can_be_type;
        if self.sees(0, &["("])
            && (needs_name || holds_name || self.sees(1, &["*", "**", "(", "["]))
        {
            self.advance();
            let inner = self.nested(|parser| parser.declarator(context))?;
            self.expect(")")?;
            return Ok(inner);
        }
        let name = match context {
            _ if self.sees_library_method() => Some(self.word()),
            Context::TypeName => None,
            Context::Param => self.optional_name(),
            _ => Some(self.name()?),
        };
        let nameless = Name::at("".into(), self.since(self.at - 1));
        Ok(Declarator { name: name.unwrap_or(nameless), steps: Vec::new() })
    }

    fn params(&mut self) -> Parsed<Vec<Param>> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(Vec::new());
        }
        let params = self.list(|parser| {
            let (_, specifier) = parser.specifiers(Context::Param)?;
            let declarator = parser.declarator(Context::Param)?;
            parser.scopes.declare(&declarator.name, Meaning::Value);
            Ok((specifier, declarator))
        })?;
        self.expect(")")?;
        Ok(params)
    }

    /// A type in parentheses.
    pub(super) fn type_name(&mut self) -> Parsed<Box<TypeName>> {
        self.expect("(")?;
        let outside = std::mem::take(&mut self.deepest);
        let (_, specifier) = self.specifiers(Context::TypeName)?;
        let declarator = self.declarator(Context::TypeName)?;
        let depth = self.deepest;
        self.deepest = depth.max(outside);
        self.expect(")")?;
        Ok(Box::new(TypeName { specifier, declarator, depth }))
    }

    fn initializer(&mut self) -> Parsed<Initializer> {
        let (start, mut items) = (self.at, Vec::new());
        if !self.eat("{") {
            return self.assignment().map(Initializer::Single);
        }
        while !self.sees(0, &["}"]) {
            items.push(self.initializer()?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect("}")?;
        Ok(Initializer::List(items, self.since(start)))
    }
}
