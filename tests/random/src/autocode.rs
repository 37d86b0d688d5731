//! Random Micro Autocode programs: both widths, bits, loops, chapters, and jumps in every direction.

use crate::choices::Choices;

const DECLARATIONS: &str = "\
a --> r[0]
b --> r[3]
c --> r[16]
d --> r[17]
u --> s[4]
v --> s[18]
w --> s[7]
flag --> r[9].3
mark --> r[20].0
fuel --> r[21]
";
const SINGLES: [&str; 4] = ["a", "b", "c", "d"];
const VARIABLES: [&str; 9] = ["a", "b", "c", "d", "u", "v", "w", "flag", "mark"];
const CHAPTERS: [&str; 4] = ["start", "one", "two", "three"];
const LABELS: [&str; 4] = ["first", "second", "third", "fourth"];

struct Generator<'a> {
    choices: &'a mut Choices,
    text: String,
    chapters: usize,
}

pub fn program(choices: &mut Choices) -> String {
    let chapters = 1 + choices.below(CHAPTERS.len());
    let mut generator = Generator { choices, text: DECLARATIONS.to_owned(), chapters };
    for (index, name) in CHAPTERS[..chapters].iter().enumerate() {
        generator.text += &format!("{name}_count --> r[{}]\n", 10 + index);
    }
    (0..chapters).for_each(|index| generator.chapter(index));
    generator.text
}

impl Generator<'_> {
    fn line(&mut self, line: String) {
        self.text += &(line + "\n");
    }

    fn number(&mut self) -> u16 {
        let number = self.choices.number() as u16;
        if self.choices.one_in(4) { number } else { number & 0xFF }
    }

    fn term(&mut self) -> String {
        let variable = self.choices.pick(&VARIABLES);
        match self.choices.below(10) {
            0 | 1 => self.number().to_string(),
            2 => format!("{} {variable}", self.number()),
            3 => format!("{variable}/{}", 1 << self.choices.below(8)),
            4 => format!("{}{variable}", self.choices.pick(&["-", "~"])),
            5 => format!("{}.{}", self.choices.pick(&SINGLES), self.choices.below(8)),
            _ => variable.to_owned(),
        }
    }

    fn expression(&mut self) -> String {
        let mut text = self.term();
        for _ in 0..self.choices.below(4) {
            text += &format!(" {} {}", self.choices.pick(&["+", "-", "&", "^", "|"]), self.term());
        }
        text
    }

    fn assignment(&mut self) {
        let variable = self.choices.pick(&VARIABLES);
        let line = match self.choices.below(6) {
            0 | 1 => format!(
                "{variable} = {variable} {} {}",
                self.choices.pick(&["+", "-", "^"]),
                self.term()
            ),
            2 => format!(
                "{}.{} = {}",
                self.choices.pick(&SINGLES),
                self.choices.below(8),
                self.term()
            ),
            _ => format!("{variable} = {}", self.expression()),
        };
        self.line(line);
    }

    fn chapter(&mut self, index: usize) {
        let name = CHAPTERS[index];
        self.line(format!("chapter {name}, {index}"));
        if index == 0 {
            // Registers start with any value, so each is given one.
            self.line("r[9] = 0\nr[20] = 0\nfuel = 12".to_owned());
            CHAPTERS[..self.chapters]
                .iter()
                .for_each(|name| self.line(format!("{name}_count = 0")));
            for variable in VARIABLES {
                let number = self.number();
                self.line(format!("{variable} = {number}"));
            }
        }
        let labels = &LABELS[..1 + self.choices.below(LABELS.len())];
        for label in labels {
            self.line(format!("{label})"));
            while self.choices.more(3) {
                self.statement(index);
            }
            if self.choices.one_in(2) {
                let comparison = format!(
                    "{} {} {}",
                    self.term(),
                    self.choices.pick(&["=", "/=", "<", ">", "<=", ">="]),
                    self.expression()
                );
                let target = self.choices.pick(labels);
                self.line(format!(
                    "--> end, fuel = 0\nfuel = fuel - 1\n--> {target}, {comparison}"
                ));
            }
        }
        self.line("end)".to_owned());
        // Every chapter is called, so that it may return.
        if index + 1 < self.chapters {
            self.line(format!("down {}", CHAPTERS[index + 1]));
        }
    }

    fn statement(&mut self, chapter: usize) {
        match self.choices.below(10) {
            8 if chapter + 1 < self.chapters => {
                let callee =
                    CHAPTERS[chapter + 1 + self.choices.below(self.chapters - chapter - 1)];
                let entry = self.choices.pick(&["", "", "/end"]);
                self.line(format!("down {callee}{entry}"));
            }
            9 => {
                let (start, step, passes) = (
                    self.choices.below(250) as i32,
                    self.choices.pick(&[1, -1, 3]),
                    self.choices.below(5) as i32,
                );
                self.line(format!(
                    "{}_count = {start}({step}){}",
                    CHAPTERS[chapter],
                    (start + step * passes) & 0xFF
                ));
                self.assignment();
                self.line("repeat".to_owned());
            }
            _ => self.assignment(),
        }
    }
}
