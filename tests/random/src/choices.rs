//! The numbers that a program is made from, and the search for a shorter list that still fails.

use fastrand::Rng;

/// The most programs that one shrinking tries.
const ATTEMPTS: usize = 3000;

pub struct Choices {
    /// Without it the list is replayed, and zeros follow it.
    rng: Option<Rng>,
    pub list: Vec<u32>,
    used: usize,
}

impl Choices {
    pub fn seeded(seed: u64) -> Choices {
        Choices { rng: Some(Rng::with_seed(seed)), list: Vec::new(), used: 0 }
    }

    pub fn replaying(list: Vec<u32>) -> Choices {
        Choices { rng: None, list, used: 0 }
    }

    fn next(&mut self) -> u32 {
        self.list.extend(self.rng.as_mut().map(|rng| rng.u32(..)));
        self.used += 1;
        self.list.get(self.used - 1).copied().unwrap_or(0)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.next() as usize % count
    }

    /// True once in `count` times.
    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    /// Whether a list goes on, which it does `mean` times on average.
    pub fn more(&mut self, mean: usize) -> bool {
        self.below(mean + 1) > 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// A number, mostly one at which something changes.
    pub fn number(&mut self) -> i32 {
        let magnitude = match self.below(8) {
            0..=2 => self.below(12) as i32,
            3 => self.below(256) as i32,
            4 | 5 => (1i32 << self.pick(&[7, 8, 4, 15, 16, 24, 31, 9, 12, 20]))
                .wrapping_sub(self.below(2) as i32),
            6 => self.below(70000) as i32,
            _ => self.next() as i32,
        };
        if self.one_in(5) { magnitude.wrapping_neg() } else { magnitude }
    }
}

/// A list that is as short and as full of zeros as could be found, and for which `fails` holds.
pub fn shrink(mut list: Vec<u32>, mut fails: impl FnMut(&[u32]) -> bool) -> Vec<u32> {
    let mut attempts = 0;
    let mut size = list.len().next_power_of_two() / 2;
    while size > 0 {
        let mut start = 0;
        while start < list.len() && attempts < ATTEMPTS {
            let range = start..list.len().min(start + size);
            let (mut cut, mut zeroed) = (list.clone(), list.clone());
            cut.drain(range.clone());
            zeroed[range].fill(0);
            attempts += 1;
            if fails(&cut) {
                list = cut;
                continue;
            }
            if zeroed != list && fails(&zeroed) {
                list = zeroed;
            }
            start += size.div_ceil(2);
        }
        size = if size > 8 { size / 2 } else { size - 1 };
    }
    list
}
