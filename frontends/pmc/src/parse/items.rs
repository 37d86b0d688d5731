//! What stands outside methods, and the methods themselves.

use std::rc::Rc;

use super::cursor::{Parsed, Parser};
use super::declarations::Context;
use super::scopes::Meaning;
use crate::ast::{Base, Block, Declarator, Item, ItemKind, Method, Name, Step};
use crate::lex::{Kind, Token};

impl Parser<'_> {
    pub(super) fn items(&mut self) -> Parsed<Vec<Item>> {
        let mut items = Vec::new();
        while self.ahead(0).is_some() {
            let start = self.at;
            let kind = self.item(true)?;
            items.push(Item { kind, span: self.since(start) });
        }
        Ok(items)
    }

    /// Declares the names of an item in the file's scope, as far as it is right.
    pub(super) fn gather_names(&mut self) {
        _ = self.item(false);
    }

    /// Without `with_body`, this stops after the heading of a method.
    fn item(&mut self, with_body: bool) -> Parsed<ItemKind> {
        if self.eat("class") {
            return self.class();
        } else if self.eat("asm") {
            return self.assembler();
        }
        let (modifiers, specifier) = self.specifiers(Context::File)?;
        if self.eat(";") {
            return self.other_declarators(modifiers, specifier, None).map(ItemKind::Declaration);
        }
        let mut declarator = self.declared(&modifiers, &specifier)?;
        let has_old_types =
            || self.starts_declaration() && super::old_style_body(self.tokens).is_some();
        if declarator.params().is_none() || !with_body || !(self.sees(0, &["{"]) || has_old_types())
        {
            let declaration = self.other_declarators(modifiers, specifier, Some(declarator))?;
            return Ok(ItemKind::Declaration(declaration));
        }
        name_lone_words(&mut declarator);
        let (param_types, body) = self.scoped(|parser| {
            let mut param_types = Vec::new();
            while parser.starts_declaration() {
                param_types.push(parser.declaration()?);
            }
            for (_, param) in declarator.params().unwrap_or_default() {
                parser.scopes.declare(&param.name, Meaning::Value);
            }
            Ok((param_types, parser.block()?))
        })?;
        if self.sees(0, &[";"]) {
            self.advance();
        }
        Ok(ItemKind::Method(Method { modifiers, specifier, declarator, param_types, body }))
    }

    fn class(&mut self) -> Parsed<ItemKind> {
        let Some(quoted @ Token { kind: Kind::Text(text), .. }) = self.ahead(0) else {
            return self.stop("text");
        };
        self.advance();
        let instances = self.list(|parser| {
            let name = parser.name()?;
            parser.scopes.declare(&name, Meaning::Value);
            if !parser.eat("[") {
                return Ok((name, None));
            }
            let count = parser.conditional()?;
            parser.expect("]")?;
            Ok((name, Some(count)))
        })?;
        self.expect(";")?;
        let file = Name { text: String::from_utf8_lossy(text).into(), ..quoted.into() };
        Ok(ItemKind::Class { file, instances })
    }

    fn assembler(&mut self) -> Parsed<ItemKind> {
        let heading = (0..).map_while(|distance| self.ahead(distance));
        let mut heading = heading.take_while(|token| !matches!(token.kind, Kind::AsmBody(_)));
        if !heading.any(|token| token.is("(")) {
            let name = self.name()?;
            self.scopes.declare(&name, Meaning::Method);
            return Ok(ItemKind::Asm(name, self.assembler_body()?));
        }
        let (modifiers, specifier) = self.specifiers(Context::File)?;
        let mut declarator = self.declared(&modifiers, &specifier)?;
        name_lone_words(&mut declarator);
        let (param_types, body) =
            (Vec::new(), Block { statements: Vec::new(), span: specifier.span });
        let method = Method { modifiers, specifier, declarator, param_types, body };
        Ok(ItemKind::TypedAsm(method, self.assembler_body()?))
    }

    fn assembler_body(&mut self) -> Parsed<Rc<[Token]>> {
        let Some(Token { kind: Kind::AsmBody(body), .. }) = self.ahead(0) else {
            return self.stop("assembler");
        };
        self.advance();
        if self.sees(0, &[";"]) {
            self.advance();
        }
        Ok(body.clone())
    }
}

/// Before a body each parameter has a name, so a word by itself is that, even if it names a type.
fn name_lone_words(heading: &mut Declarator) {
    let Some(Step::Method(params)) = heading.steps.last_mut() else { return };
    for (specifier, declarator) in params {
        let has_stars = declarator.steps.iter().any(|step| !matches!(step, Step::Array(_)));
        if let Base::Named(word) = &specifier.base
            && declarator.name.text.is_empty()
            && !has_stars
        {
            declarator.name = word.clone();
            specifier.base = Base::Implied;
        }
    }
}
