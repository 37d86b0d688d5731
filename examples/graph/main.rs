//! retrocc with one more back end:
//! `cargo run --example graph -- build examples/hello.pmc -t examples/graph/graph.toml`

mod graph;

fn main() -> std::process::ExitCode {
    retrocc::Compiler::new().with_backend(graph::Graph).main()
}
