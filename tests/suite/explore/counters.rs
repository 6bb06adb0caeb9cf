//! Generated counter machines: one that is known to end never `diverges`, and a certificate that
//! was made false is refused.

use fastrand::Rng;
use ordlog::{Rules, Verdict};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::Sandbox;

const PRELUDE: &str = "%use int.
at : int -> int -> int -> prop ord.  frame : int -> prop ord.  done : prop ord.
form : int -> int -> int -> int -> int -> int -> type.  %mode form +A +B +C +X +Y -R.
form/ : form A B C X Y R <- int/mul A X P <- int/mul B Y Q <- int/add P Q S <- int/add S C R.
";
const START: &str = "at 0 1 2 ~>* done";
/// The limit that queries run under. The programs end later than this.
const MAX_STEPS: usize = 100;

/// `a x + b y + c`
type Form = [i64; 3];

enum Test {
    Sign(Form),
    Zero(Form),
    Divides(i64, Form),
    Product(Form),
}

struct Branch {
    next: usize,
    x: Form,
    y: Form,
    /// 1 pushes `x`, and -1 pops a value into `y` first.
    stack: i8,
}

struct Program(Vec<(Test, [Branch; 2])>);

impl Program {
    fn generate(rng: &mut Rng) -> Program {
        let (places, has_stack) = (rng.usize(1..=3), rng.u8(..4) == 0);
        let form = |rng: &mut Rng| [rng.i64(-1..=1), rng.i64(-1..=1), rng.i64(-4..=4)];
        let update = |rng: &mut Rng, [a, b]: [i64; 2]| {
            if rng.u8(..4) == 0 { form(rng) } else { [a, b, rng.i64(-3..=3)] }
        };
        let branch = |rng: &mut Rng| {
            let (next, stack) =
                (rng.usize(..places), if has_stack { rng.i8(-1..=2).min(1) } else { 0 });
            Branch { next, x: update(rng, [1, 0]), y: update(rng, [0, 1]), stack }
        };
        let test = |rng: &mut Rng| match rng.u8(..6) {
            0 => Test::Zero(form(rng)),
            1 => Test::Divides([2, 3, -3, 5][rng.usize(..4)], form(rng)),
            2 => Test::Product(form(rng)),
            _ => Test::Sign(form(rng)),
        };
        Program((0..places).map(|_| (test(rng), [branch(rng), branch(rng)])).collect())
    }

    /// The rules, and one that ends the run at this place and value of `x`, if they are given.
    fn text(&self, exit: Option<(usize, i64)>) -> String {
        let form =
            |[a, b, c]: &Form, y: &str, result: &str| format!("form {a} {b} {c} X {y} {result}");
        let mut text = PRELUDE.to_owned();
        for (place, (test, branches)) in self.0.iter().enumerate() {
            let (computed, holds) = match test {
                Test::Sign(it) => (form(it, "Y", "T"), "int/le 0 T"),
                Test::Zero(it) => (form(it, "Y", "T"), "T == 0"),
                Test::Divides(by, it) => {
                    (format!("{} * int/mod U {by} T", form(it, "Y", "U")), "T == 0")
                }
                Test::Product(it) => {
                    (format!("{} * int/mul U X T", form(it, "Y", "U")), "int/le 0 T")
                }
            };
            let guard = exit
                .filter(|it| it.0 == place)
                .map_or(String::new(), |(_, x)| format!(" * X != {x}"));
            for (side, (Branch { next, x, y, stack }, test)) in
                branches.iter().zip([holds.to_owned(), format!("not ({holds})")]).enumerate()
            {
                let (popped, old) = if *stack < 0 { (" * frame Z", "Z") } else { ("", "Y") };
                let pushed = if *stack > 0 { " * frame X" } else { "" };
                let (x, y) = (form(x, old, "A"), form(y, old, "B"));
                text += &format!(
                    "r{place}/{side} : at {place} X Y{popped}{guard} * {computed} * {test} * {x} * {y} >-> at {next} A B{pushed}.\n"
                );
            }
        }
        text
    }

    /// The place and `x` before each step, until the run ends, overflows or has taken `steps`.
    fn run(&self, steps: usize) -> Vec<(usize, i64)> {
        let (mut states, mut stack, (mut place, mut x, mut y)) =
            (Vec::new(), Vec::new(), (0, 1i64, 2i64));
        while states.len() < steps && x.abs().max(y.abs()) < 1 << 30 {
            states.push((place, x));
            let value = |[a, b, c]: &Form, y: i64| a * x + b * y + c;
            let (test, branches) = &self.0[place];
            let holds = match test {
                Test::Sign(it) => value(it, y) >= 0,
                Test::Zero(it) => value(it, y) == 0,
                Test::Divides(by, it) => value(it, y) % by == 0,
                Test::Product(it) => value(it, y) * x >= 0,
            };
            let branch = &branches[usize::from(!holds)];
            let Some(old) = (if branch.stack < 0 { stack.pop() } else { Some(y) }) else { break };
            stack.extend((branch.stack > 0).then_some(x));
            (place, x, y) = (branch.next, value(&branch.x, old), value(&branch.y, old));
        }
        states
    }

    /// A place and value that the run comes to, and not within the limit.
    fn late_exit(&self, rng: &mut Rng) -> Option<(usize, i64)> {
        let states = self.run(MAX_STEPS << rng.usize(1..=11));
        let (early, late) = states.split_at_checked(MAX_STEPS + 1)?;
        late.last().copied().filter(|last| !early.contains(last))
    }
}

fn verdict(text: &str) -> Verdict {
    let mut rules = Rules::new();
    rules.load_text("counters.lf", text).unwrap().limits_mut().max_steps = MAX_STEPS as u64;
    rules.query(START).unwrap().verdict()
}

/// Programs with an exit that is taken late. `ORDLOG_SCALE` multiplies their number.
fn late_programs(count: usize) -> impl Iterator<Item = (Program, (usize, i64))> {
    let scale = std::env::var("ORDLOG_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let programs = (0..).map(Rng::with_seed).filter_map(|mut rng| {
        let program = Program::generate(&mut rng);
        program.late_exit(&mut rng).map(|exit| (program, exit))
    });
    programs.take(count * scale)
}

#[test]
fn a_program_that_ends_late_never_diverges() {
    let mut proved = 0;
    for (program, exit) in late_programs(16) {
        let text = program.text(Some(exit));
        assert_ne!(verdict(&text), Verdict::Diverges, "{text}");
        proved += usize::from(verdict(&program.text(None)) == Verdict::Diverges);
    }
    assert!(proved >= 6, "without their exits, only {proved} were proved to diverge");
}

fn certificate(rules: &str, query: &str) -> Value {
    let sandbox = Sandbox::new().file("rules.lf", rules);
    let limit = MAX_STEPS.to_string();
    sandbox.json(&[
        "query",
        "rules.lf",
        "-q",
        query,
        "--max-steps",
        &limit,
        "--certificate",
        "c.json",
    ]);
    std::fs::read_to_string(sandbox.path("c.json"))
        .map_or(Value::Null, |it| serde_json::from_str(&it).unwrap())
}

/// Whether a certificate verifies, once its checksum is made good.
fn verifies(rules: &str, mut certificate: Value) -> bool {
    certificate.as_object_mut().unwrap().remove("checksum");
    certificate.sort_all_objects();
    let digest = Sha256::digest(certificate.to_string());
    let digits: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    certificate["checksum"] = format!("sha256:{digits}").into();
    Rules::new().load_text("rules.lf", rules).unwrap().verify(&certificate.to_string()).unwrap()
}

#[test]
fn a_closed_set_does_not_verify_for_rules_with_an_exit() {
    let mut refused = 0;
    for (program, (place, x)) in late_programs(24) {
        // An exit next to the real one is often missed, for a reason that takes a closed set.
        let (missed, taken) = (program.text(Some((place, x + 1))), program.text(Some((place, x))));
        let mut valid = certificate(&missed, START);
        if valid["loop"]["kind"] == "closed" {
            assert!(verifies(&missed, valid.clone()), "{missed}");
            valid["rules"] = certificate(&taken, "0 == 0")["rules"].take();
            assert!(!verifies(&taken, valid), "{taken}");
            refused += 1;
        }
    }
    assert!(refused >= 4, "only {refused} had a closed set");
}

#[test]
fn a_set_that_was_made_false_does_not_verify() {
    for mut rng in (0..2).map(Rng::with_seed) {
        let stride = rng.i64(2..20);
        let exit = stride * rng.i64(1000..1 << 40) + rng.i64(1..stride);
        let rules = format!(
            "%use int. n : int -> prop ord. r : n N * N != {exit} * int/add N {stride} M >-> n M."
        );
        let valid = certificate(&rules, "n 0");
        assert!(verifies(&rules, valid.clone()));
        let symbols = &valid["loop"]["set"]["regions"][0]["symbols"];
        assert_eq!(symbols, &json!([format!("sum 0 1:{stride}"), "integer"]));
        let changes = [
            // It holds the exit; it does not hold the run; a step leaves it; it is malformed.
            ("/regions/0/symbols/0", json!("sum 0 1:1")),
            ("/regions/0/symbols/0", json!("term")),
            ("/regions/0/symbols/0", json!(format!("sum 1 1:{stride}"))),
            ("/regions", json!([])),
            ("/regions/0/facts", json!([format!("{} 1:-1", rng.i64(1000..1 << 40))])),
            ("/regions/0/symbols/0", json!("sum 0 0:1")),
            ("/regions/0/symbols", json!([])),
            ("/regions/0/below", json!(0)),
        ];
        for (place, value) in changes {
            let mut changed = valid.clone();
            *changed["loop"]["set"].pointer_mut(place).unwrap() = value;
            assert!(!verifies(&rules, changed.clone()), "{changed}");
        }
    }
}
