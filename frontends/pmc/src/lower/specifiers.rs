//! Turns the types that the source writes into [`Ty`]s, and defines structures and enumerations.

use retrocc_ir::{Expr, Record, RecordId, Type};
use retrocc_source::{Diagnostic, Span};

use super::Lowering;
use super::types::{Enumeration, Kind, RecordInfo, Ty};
use crate::ast::{self, Base, Declaration, Declarator, Name, Specifier};
use crate::parse::{KEYWORDS, TYPE_WORDS};

impl Lowering<'_> {
    pub(super) fn specifier(
        &mut self,
        specifier: &Specifier,
        comment: &mut Option<String>,
    ) -> Option<Ty> {
        let ty = match &specifier.base {
            Base::Implied => Ty::INT,
            Base::Words(words) => self.type_words(words)?,
            Base::Named(name) => self.named_type(name)?,
            Base::Record { is_union, tag, members } => {
                self.record(*is_union, tag.as_ref(), members.as_deref(), specifier.span)?
            }
            Base::Enum { tag, members: Some(members) } => {
                self.enumeration(tag.as_ref(), members, comment)
            }
            Base::Enum { tag, members: None } => self.known_enumeration(tag.as_ref()?)?,
        };
        self.index_specifier(specifier, &ty);
        Some(ty.const_if(specifier.is_const))
    }

    pub(super) fn type_words(&mut self, words: &[Name]) -> Option<Ty> {
        let span = words.first()?.span.to(words.last()?.span);
        // As in C, their order does not matter.
        let mut keys: Vec<String> = words.iter().map(Name::key).collect();
        keys.sort_by_key(|key| (key != "signed", key == "int"));
        let spelling = keys.join(" ");
        Some(Ty::number(match spelling.as_str() {
            "void" => return Some(Ty::VOID),
            "bool" => Type::Bool,
            "char" | "byte" => Type::U8,
            "signed char" | "signed byte" => Type::I8,
            "short" | "word" | "short int" => Type::U16,
            "signed short" | "signed word" | "signed short int" => Type::I16,
            "int" | "long" | "long int" => Type::I32,
            "float" => Type::Float,
            "long long" | "long long int" => {
                return self.refuse(
                    span,
                    "PMC has no `long long`",
                    "its widest type is `long`, with 32 bits",
                );
            }
            _ if spelling.starts_with("signed") => {
                let message = "`signed` goes only before `char`, `byte`, `short` and `word`";
                return self.refuse(
                    span,
                    message,
                    "`int`, `long` and `float` are always signed: delete the word",
                );
            }
            _ => {
                let written: Vec<String> = words.iter().map(Name::key).collect();
                return self.refuse(
                    span,
                    format!("`{}` is not a type", written.join(" ")),
                    format!("`{}` is a keyword, so it cannot be a name", words.last()?),
                );
            }
        }))
    }

    fn named_type(&mut self, name: &Name) -> Option<Ty> {
        let key = name.key();
        if let Some((_, found)) = self.find_type(name) {
            return found.clone();
        }
        let mistake = Diagnostic::error(name.span, format!("`{name}` is not a type"));
        let replacement = match key.as_str() {
            _ if !self.is_in_method() && self.file_names.has_type(name) => {
                return self
                    .fail(mistake.help("outside methods, a name must be declared above its use"));
            }
            _ if self.tagged(&key).is_some() => self.show(&self.tagged(&key)?),
            "uint8_t" => "`byte`".to_owned(),
            "int8_t" => "`signed byte`".to_owned(),
            "uint16_t" => "`word`".to_owned(),
            "int16_t" => "`signed word`".to_owned(),
            "int32_t" | "uint32_t" | "size_t" | "integer" => "`int`".to_owned(),
            "boolean" => "`bool`".to_owned(),
            "string" => "`char *`".to_owned(),
            _ => {
                let declared =
                    self.scopes.iter().flat_map(|scope| scope.types.keys().map(String::as_str));
                let mistake = mistake.suggest(
                    &name.text,
                    declared.chain(TYPE_WORDS.iter().chain(KEYWORDS).copied()),
                );
                return self.fail(mistake);
            }
        };
        self.fail(mistake.help(format!("write {replacement}")))
    }

    fn tagged(&self, key: &str) -> Option<Ty> {
        self.scopes.iter().rev().find_map(|scope| scope.tags.get(key)).cloned()
    }

    /// `struct name;` starts a new type, which hides one of that name from further out.
    pub(super) fn announce(&mut self, is_union: bool, tag: &Name) {
        if !self.scope().tags.contains_key(&tag.key()) {
            let id = self.program.records.push(Record::new(&*tag.text, is_union));
            self.records.entry(id).or_default();
            self.scope().tags.insert(tag.key(), Kind::Record(id).into());
        }
    }

    fn record(
        &mut self,
        is_union: bool,
        tag: Option<&Name>,
        members: Option<&[Declaration]>,
        span: Span,
    ) -> Option<Ty> {
        let earlier = tag.and_then(|tag| match members {
            Some(_) => self.scope().tags.get(&tag.key()).cloned(),
            None => self.tagged(&tag.key()),
        });
        let id = match earlier.as_ref().map(|earlier| &earlier.kind) {
            None => {
                self.program.records.push(Record::new(tag.map_or("", |tag| &tag.text), is_union))
            }
            Some(&Kind::Record(id))
                if self.program.records[id].is_union == is_union
                    && !(members.is_some() && self.records[&id].is_complete) =>
            {
                id
            }
            Some(_) => return self.tag_taken(tag?, &earlier?),
        };
        self.records.entry(id).or_default();
        if earlier.is_none()
            && let Some(tag) = tag
        {
            self.scope().tags.insert(tag.key(), Kind::Record(id).into());
        }
        if let Some(members) = members {
            self.members(id, members, span)?;
        }
        Some(Kind::Record(id).into())
    }

    fn tag_taken(&mut self, tag: &Name, earlier: &Ty) -> Option<Ty> {
        self.refuse(
            tag.span,
            format!("{} is declared already", self.show(earlier)),
            "choose another name",
        )
    }

    fn members(&mut self, id: RecordId, declarations: &[Declaration], span: Span) -> Option<()> {
        let mut info = RecordInfo { is_complete: true, ..RecordInfo::default() };
        for declaration in declarations {
            if !declaration.modifiers.is_empty() || declaration.declarators.is_empty() {
                self.refuse::<()>(
                    declaration.specifier.span,
                    "a member is a type and a name",
                    "write it as in `int count;`",
                );
                info.is_broken = true;
            }
            let base = self.specifier(&declaration.specifier, &mut None);
            for (declarator, initializer) in &declaration.declarators {
                if let Some(initializer) = initializer {
                    self.refuse::<()>(
                        initializer.span(),
                        "a member has no initial value",
                        "give the values where a variable is declared, in `{ }`",
                    );
                }
                self.index_field(id, declaration, declarator, base.as_ref());
                let added =
                    base.clone().and_then(|base| self.add_member(id, &mut info, base, declarator));
                info.is_broken |= added.is_none();
            }
        }
        let has_members = !info.members.is_empty();
        self.records.insert(id, info);
        if declarations.is_empty() {
            return self.refuse(
                span,
                "a structure needs at least one member",
                "write the members between the braces",
            );
        }
        let ty = self.shallow(Kind::Record(id).into(), span)?;
        self.check_size(&ty, span).filter(|()| has_members)
    }

    fn add_member(
        &mut self,
        id: RecordId,
        info: &mut RecordInfo,
        base: Ty,
        declarator: &Declarator,
    ) -> Option<()> {
        let (ty, name) = (self.declarator(base, declarator)?, &declarator.name);
        self.check_sized(&ty, name)?;
        let ty = self.shallow(ty, name.span)?;
        if info.members.contains_key(&name.key()) {
            return self.refuse(
                name.span,
                format!("there is a member `{name}` already"),
                "choose another name; names ignore case",
            );
        }
        if info.members.is_empty() || !self.program.records[id].is_union {
            info.scalar_count += self.scalar_count(&ty);
        }
        info.depth = info.depth.max(1 + self.depth_of(&ty));
        self.program.add_field(id, &*name.text, ty.ir());
        info.members.insert(name.key(), ty);
        Some(())
    }

    fn known_enumeration(&mut self, tag: &Name) -> Option<Ty> {
        self.tagged(&tag.key()).filter(|ty| matches!(ty.kind, Kind::Enum(_))).or_else(|| {
            let known = self.enumerations.iter().map(|enumeration| enumeration.name.as_str());
            self.fail(
                Diagnostic::error(tag.span, format!("there is no `enum {tag}`"))
                    .suggest(&tag.text, known),
            )
        })
    }

    fn enumeration(
        &mut self,
        tag: Option<&Name>,
        members: &[(Name, Option<ast::Expr>)],
        comment: &mut Option<String>,
    ) -> Ty {
        let name = tag.map_or(String::new(), Name::to_string);
        let mut enumeration = Enumeration { name, names: Vec::new(), values: Default::default() };
        let mut next = 0i32;
        for (position, (name, value)) in members.iter().enumerate() {
            let given = value
                .as_ref()
                .and_then(|value| self.constant_integer(value, "the value of an enumerator"));
            let (value, definition) = given.unwrap_or((next, Expr::int(next)));
            let (first, _) = &members[0];
            let comments = self.take_comments(first.span.start..=name.span.start);
            let comments: Vec<String> = comment
                .take()
                .into_iter()
                .chain(comments.iter().map(ToString::to_string))
                .collect();
            let id = self.declare_constant(
                name,
                Ty::INT,
                value,
                definition,
                (!comments.is_empty()).then(|| comments.join("\n")),
            );
            self.program.constants[id].enumerator = Some(position as u32);
            enumeration.names.push(name.to_string());
            enumeration.values.insert(value);
            next = value.wrapping_add(1);
        }
        let ty = Ty::from(Kind::Enum(self.enumerations.len()));
        self.enumerations.push(enumeration);
        if let Some(tag) = tag
            && let Some(earlier) = self.scope().tags.insert(tag.key(), ty.clone())
        {
            self.tag_taken(tag, &earlier);
        }
        ty
    }
}
