//! Loads big-step rules, and asks whether three programs return, go wrong or diverge.

use ordlog::{Error, Rules, Verdict};

fn main() -> Result<(), Error> {
    let mut rules = Rules::new();
    rules.load_file("cbv")?.load_text("twice.lf", "twice : exp = lam [x] app x x.")?;

    for program in ["app twice id", "app twice junk", "app twice twice"] {
        let outcome = rules.query(&format!("eval ({program}) ~>* retn V"))?;
        match (outcome.verdict(), outcome.answer("V")) {
            (Verdict::Yes, Some(value)) => println!("{program} returns {value}"),
            _ => println!("{program} {outcome}"),
        }
    }
    Ok(())
}
