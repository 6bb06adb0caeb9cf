//! Walks the first two of the 701,149,020 ways to sort ten atoms by swapping neighbours.

use ordlog::{Error, Rules};

const SORTING: &str = "
    a : prop ord.  b : prop ord.
    swap : a * b >-> b * a.
";

fn main() -> Result<(), Error> {
    let mut rules = Rules::new();
    rules.load_text("sorting.lf", SORTING)?;

    let exploration = rules.explore("a * a * a * a * a * b * b * b * b * b")?;
    println!("{} states", exploration.state_count());
    for trace in exploration.traces().take(2) {
        println!("a trace that ends as {:?}:", trace.ending());
        for step in trace.steps()? {
            println!("  {}  {}", step.rule, step.state);
        }
    }
    Ok(())
}
