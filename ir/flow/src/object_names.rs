//! What the functions and variables of an object are called outside it.

use cranelift_entity::SecondaryMap;
use retrocc_ir::{ModuleId, Program};
use rustc_hash::FxHashMap;

/// A longer name for an object would leave too little of a 30-character label for its members.
const LONGEST: usize = 12;

/// A short name for each object of a program, such as `terminal` for `"Parallax Serial Terminal"`.
///
/// That is the name of its instances, if they agree on one that no other object's have. Otherwise
/// it is the name of the file, or its initials if it is long.
#[derive(Clone, Debug)]
pub struct ObjectNames {
    names: SecondaryMap<ModuleId, Option<String>>,
}

impl ObjectNames {
    /// The names in a program whose top object is `top`.
    pub fn new(program: &Program, top: ModuleId) -> ObjectNames {
        let mut instances: SecondaryMap<ModuleId, Vec<&str>> = SecondaryMap::new();
        for instance in program.instances.values() {
            instances[instance.of].push(&instance.name);
        }
        let agreed = |module: ModuleId| {
            let (&first, others) = instances[module].split_first()?;
            let is_agreed = others.iter().all(|other| other.eq_ignore_ascii_case(first));
            (is_agreed && first.len() <= LONGEST).then_some(first)
        };
        let mut claims: FxHashMap<String, u32> = FxHashMap::default();
        for name in program.modules.keys().filter_map(agreed) {
            *claims.entry(name.to_ascii_lowercase()).or_default() += 1;
        }
        let mut names = SecondaryMap::new();
        for (id, module) in &program.modules {
            if id != top && !module.is_library {
                let own = agreed(id).filter(|name| claims[&name.to_ascii_lowercase()] == 1);
                names[id] = Some(own.map_or_else(|| shortened(&module.name), str::to_owned));
            }
        }
        ObjectNames { names }
    }

    /// The name of an object. The top object and the libraries need none.
    pub fn of(&self, module: ModuleId) -> Option<&str> {
        self.names[module].as_deref()
    }

    /// What the flow form calls a function or a variable of an object.
    pub fn qualify(&self, module: ModuleId, name: &str) -> String {
        match self.of(module) {
            Some(object) => format!("{object}_{name}"),
            None => name.to_owned(),
        }
    }
}

/// The name itself if it is short, or else the first letter of each word, or else its start.
fn shortened(name: &str) -> String {
    if name.len() <= LONGEST {
        return name.replace(' ', "_");
    }
    let mut initials = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        let starts_word =
            !previous.is_alphabetic() || previous.is_lowercase() && letter.is_uppercase();
        if letter.is_ascii_alphabetic() && starts_word {
            initials.push(letter.to_ascii_uppercase());
        }
        previous = letter;
    }
    let short = if initials.len() > 1 { &initials } else { name };
    short.chars().take(LONGEST).collect()
}

#[cfg(test)]
mod tests {
    use super::shortened;

    #[test]
    fn long_names_become_initials() {
        let names = ["Lcd", "Parallax Serial Terminal", "FullDuplexSerial", "synchronization"];
        assert_eq!(names.map(shortened), ["Lcd", "PST", "FDS", "synchronizat"]);
    }
}
