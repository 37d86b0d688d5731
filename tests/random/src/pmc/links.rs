//! Structures that point to each other. Every link is to one of four nodes, so each can be followed.
//!
//! Members mostly get small values. The large ones come by ways that are hard to follow.

use super::{Generator, TYPES, Text, fill, fill_both, spelled};

const NODES: usize = 4;

/// Statements in which `$0` is a node's address, `$1` a member, `$2` any value and `$3` a small one.
const PLAIN: [&str; 14] = [
    "head = $0;",
    "{ head = nodes + ($2 & 1); g1 += head->$1; head++; g1 ^= head->$1; head += head->$1 & 1; }",
    "$0->next = &nodes[$2 & 3];",
    "$0->next = head->next->next;",
    "$0->$1 = $3;",
    "$0->$1 = $3 ^ head->next->$1;",
    "g1 += $0->$1;",
    "g1 = g1 * 3 + $0->key - head->size;",
    "{ struct node **link = $2 & 1 ? &head : &$0->next; *link = (*link)->next; }",
    "{ struct node *at = $0; for (int k = $2 & 3; k >= 0; k--) { g1 ^= at->$1 + k; at = at->next; } }",
    "{ struct node *at = $2 & 1 ? $0 : 0; if (at) at->$1 = $3; }",
    "{ struct node *at = $0, *kept = at->next; at->next = 0; \
     for (struct node **link = &head; *link && g1 & 7; link = &(*link)->next) g1--; \
     at->next = kept; }",
    "{ struct node spare = {0}, *at = $2 & 1 ? &spare : $0; at->$1 = $3; g1 += spare.$1; }",
    "for (struct node *at = nodes; at < nodes + 4; at++) if (at != head) at->$1 = $3;",
];

/// The same, where `ADDRESS` is a whole number that holds one, and `ZERO` cannot be foreseen.
const DEVIOUS: [&str; 12] = [
    "nodes[$2 & 3] = *$0;",
    "$0->$1 = $2;",
    "((char *)&$0->$1)[sizeof head->$1 - 1] = $2;",
    "((char *)&$0->$1)[$2 & (sizeof head->$1 - 1)] = 129;",
    "((struct node *)((ADDRESS)$0 ^ ZERO))->$1 = $2;",
    "((struct node *)(ZERO + (ADDRESS)$0))->$1 = $2;",
    "{ struct node spare = {0}, *at = $2 & 1 ? &spare : $0; at->$1 = $2; g1 += spare.$1; }",
    "{ ADDRESS far = (ADDRESS)$0 + ZERO * 65536; ((struct node *)(far | ZERO))->$1 = $2; }",
    "(nodes + ($0 - nodes))->$1 = $2;",
    "{ ADDRESS held[2]; held[0] = held[1] = (ADDRESS)$0; ((struct node *)held[$2 & 1])->$1 = $2; }",
    "{ struct node *from = $0, *to; memmove((char *)&to, (char *)&from, sizeof to); to->$1 = $2; }",
    "{ ADDRESS at = (ADDRESS)$0 * 2 + ZERO; head = (struct node *)(at / 2); head->$1 = $2; }",
];

impl Generator<'_> {
    /// Declares the nodes, and gives the places that a report of them holds.
    pub(super) fn declare_nodes(&mut self) -> Vec<String> {
        let [key, size] = [(); 2].map(|()| spelled(self.choices.pick(&TYPES)));
        self.line(fill("struct node { $0 key; struct node *next; $1 size; };", &[&key, &size]));
        self.line(format!("struct node nodes[{NODES}];").into());
        self.line("struct node *head = &nodes[1];".into());
        let members =
            |n: usize| [format!("nodes[{n}].key"), "0".to_owned(), format!("nodes[{n}].size")];
        (0..NODES).flat_map(members).chain(["0".to_owned()]).collect()
    }

    /// Makes a ring of the nodes.
    pub(super) fn link_nodes(&mut self) {
        self.line("for (int n = 0; n < 4; n++) nodes[n].next = &nodes[n + 1 & 3];".into());
    }

    /// Clears the links, as addresses differ from target to target.
    pub(super) fn unlink_nodes(&mut self) {
        self.line("for (int n = 0; n < 4; n++) { g1 += nodes[n].key ^ nodes[n].size; nodes[n].next = 0; }".into());
        self.line("head = 0;".into());
    }

    pub(super) fn link_statement(&mut self) -> Text {
        let patterns: &[&str] = if self.choices.one_in(5) { &DEVIOUS } else { &PLAIN };
        let pattern = self.choices.pick(patterns);
        let node =
            self.choices.pick(&["head", "head->next", "nodes[2].next", "(nodes + (g1 & 3))"]);
        let member = self.choices.pick(&["key", "size"]);
        let (any, mask) = (self.expression(1), self.choices.pick(&["127", "255", "65535"]));
        let small = fill("($0 & $1)", &[&any, &mask.into()]);
        let pmc = pattern.replace("ADDRESS", "int").replace("ZERO", "ina[3]");
        let c = pattern.replace("ADDRESS", "long").replace("ZERO", "input()");
        fill_both(&pmc, &c, &[&node.into(), &member.into(), &any, &small])
    }
}
