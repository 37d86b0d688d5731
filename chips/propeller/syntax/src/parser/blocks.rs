//! The file as a whole, and the declarations in `CON`, `VAR`, `OBJ`, `PUB` and `PRI`.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::MathOp;

use super::{Parsed, Parser};
use crate::token::{Block, Kind};
use crate::tree::{Child, Constant, Method, Object, Variable};

impl Parser<'_> {
    pub fn object(mut self) -> Object {
        // A file starts in a `CON` block.
        let mut object = Object { constants: vec![self.constants()], ..Object::default() };
        while let Kind::Block(block) = self.kind() {
            self.advance();
            self.block = block;
            match block {
                Block::Con => object.constants.push(self.constants()),
                Block::Var => object.variables.extend(self.lines(Self::variables).concat()),
                Block::Obj => object.children.extend(self.lines(Self::child)),
                Block::Dat => object.data.extend(self.lines(Self::data_line)),
                Block::Pub | Block::Pri => {
                    let heading = self.heading(block == Block::Pub);
                    let heading = heading.map_err(|problem| self.recover(problem));
                    let body = self.statements(0);
                    object.methods.extend(heading.map(|heading| Method { body, ..heading }));
                }
            }
        }
        object
    }

    /// The lines up to the next block.
    fn lines<T>(&mut self, line: fn(&mut Self) -> Parsed<T>) -> Vec<T> {
        if self.at_line_end() {
            self.advance();
        }
        let mut lines = Vec::new();
        while !self.at_block_end() {
            match line(self).and_then(|parsed| self.end_line().map(|()| parsed)) {
                Ok(parsed) => lines.push(parsed),
                Err(problem) => self.recover(problem),
            }
        }
        lines
    }

    fn constants(&mut self) -> Vec<Constant> {
        self.lines(|parser| parser.list(Self::constant_item)).into_iter().flatten().collect()
    }

    fn constant_item(&mut self) -> Parsed<Constant> {
        if self.eat("#") {
            return Ok(Constant::CountFrom(self.constant()?));
        }
        let name = self.name()?;
        Ok(match self.eat("=") {
            true => Constant::Defined(name, self.constant()?),
            false => Constant::Counted(name, self.bracketed(Self::constant)?),
        })
    }

    fn variables(&mut self) -> Parsed<Vec<Variable>> {
        let Kind::Size(size) = self.kind() else {
            return Err(self.expected("`byte`, `word` or `long`"));
        };
        self.advance();
        self.list(|parser| parser.variable(size))
    }

    fn variable(&mut self, size: Size) -> Parsed<Variable> {
        Ok(Variable { name: self.name()?, size, count: self.bracketed(Self::constant)? })
    }

    fn child(&mut self) -> Parsed<Child> {
        let name = self.name()?;
        let count = self.bracketed(Self::constant)?;
        self.expect(":")?;
        Ok(Child { name, count, file: self.file_name()? })
    }

    fn heading(&mut self, public: bool) -> Parsed<Method> {
        let name = self.name()?;
        let (mut parameters, mut result, mut locals) = (Vec::new(), None, Vec::new());
        self.refuse_empty_parentheses()?;
        if self.is("(") {
            parameters = self.parenthesized(|parser| parser.list(Self::name))?;
        }
        if self.eat(":") && !self.eat("result") {
            result = Some(self.name()?);
        }
        if self.kind() == Kind::Operator(MathOp::BitOr) {
            self.advance();
            locals = self.list(|parser| parser.variable(Size::Long))?;
        }
        self.end_line()?;
        Ok(Method { public, name, parameters, result, locals, body: Vec::new() })
    }
}
