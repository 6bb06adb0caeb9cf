//! What native code shares with Rust: one block of fields, and the functions that it calls.

use super::function::{FAILS, GIVES_UP, HOLDS};
use crate::lf::Entry;
use crate::rewrite::compiled::binders;
use crate::rewrite::compiled::machine::Machine;
use crate::rewrite::compiled::plan::{Change, IndexId, Message};
use crate::rewrite::compiled::store::{Found, View};
use crate::rewrite::compiled::word::{Symbols, Word};

/// A procedure with more parameters, or a longer key, is left to the interpreter.
pub const REGISTERS: usize = 16;

/// Every field is 64 bits wide, or an array of such.
#[repr(C)]
pub struct Context {
    pub heap: *mut Word,
    pub top: usize,
    pub limit: usize,
    /// Just past the top of each stack.
    pub stacks: [*mut Word; 2],
    /// How far specialised code may take those.
    pub stack_ends: [*mut Word; 2],
    pub floor: usize,
    pub constants: *const Word,
    pub next_name: usize,
    /// Steps that may still be taken.
    pub fuel: u64,
    /// Calls and comparisons that may still be made, so that a slice is short whatever its steps do.
    pub work: i64,
    /// The machine stack must not grow below this address.
    pub stack_limit: usize,
    pub entry: usize,
    /// Not 0 once it has found that no row of that entry applies.
    pub is_blocked: u64,
    pub registers: [Word; REGISTERS],
    /// The key for [`find`], and then the atom that it found. Likewise for [`compute`].
    pub scratch: [Word; REGISTERS],
    pub machine: *mut Machine,
    pub symbols: *const Symbols,
}

/// What [`find`] returns in place of a place, which is odd.
pub const NOTHING: u64 = 0;
pub const SEVERAL: u64 = 2;

/// The first argument of [`change`].
pub const REMOVE: u64 = 0;
pub const REPLACE: u64 = 1;
pub const ADD: u64 = 2;
pub const ADD_ONCE: u64 = 3;
pub const STORE: u64 = 4;
pub const TELL: u64 = 5;

/// These functions all take the context and three numbers, and return one.
pub type Service = unsafe extern "C" fn(*mut Context, u64, u64, u64) -> u64;

/// # Safety
/// `context` must be that of a run under way, whose native code is waiting for the caller.
unsafe fn open<'a>(context: *mut Context) -> (&'a mut Context, &'a mut Machine, &'a Symbols) {
    // SAFETY: `Native::run` made all three pointers from references that it holds for the whole
    // run and does not use meanwhile. The three do not overlap.
    unsafe { (&mut *context, &mut *(*context).machine, &*(*context).symbols) }
}

/// # Safety
/// As for [`open`].
pub unsafe extern "C" fn equal(context: *mut Context, left: u64, right: u64, _: u64) -> u64 {
    // SAFETY: the caller's promise is passed on.
    let (context, machine, symbols) = unsafe { open(context) };
    machine.heap.equal(symbols, Word(left), Word(right), &mut context.work).into()
}

/// # Safety
/// As for [`open`].
pub unsafe extern "C" fn occurs(context: *mut Context, parameter: u64, term: u64, _: u64) -> u64 {
    // SAFETY: the caller's promise is passed on.
    let (_, machine, symbols) = unsafe { open(context) };
    binders::occurs(&machine.heap, symbols, Word(parameter), Word(term)).into()
}

/// The closure of a term over a parameter, or 0 if none like it was made before or there is no room.
/// It allocates at the context's `top`.
///
/// # Safety
/// As for [`open`].
pub unsafe extern "C" fn close(context: *mut Context, name: u64, parameter: u64, term: u64) -> u64 {
    // SAFETY: the caller's promise is passed on.
    let (context, Machine { heap, .. }, symbols) = unsafe { open(context) };
    let body = binders::Body::of(heap, symbols, name as usize, Word(parameter), Word(term));
    let closure = body.as_ref().and_then(|body| body.closure(symbols));
    match closure.filter(|(_, fields)| context.top + fields.len() <= context.limit) {
        None => 0,
        Some((tag, fields)) => {
            heap.top = context.top;
            let closure = heap.allocate(tag, fields);
            context.top = heap.top;
            closure.0
        }
    }
}

/// # Safety
/// As for [`open`].
pub unsafe extern "C" fn find(context: *mut Context, index: u64, length: u64, _: u64) -> u64 {
    // SAFETY: the caller's promise is passed on.
    let (context, machine, symbols) = unsafe { open(context) };
    let (view, key) = (View { symbols, heap: &machine.heap }, &context.scratch[..length as usize]);
    match machine.store.find(view, IndexId(index as usize), key, &mut context.work) {
        Found::Nothing => NOTHING,
        Found::Several => SEVERAL,
        Found::At(place) => {
            context.scratch[0] = machine.store.places[place];
            Word::count(place).0
        }
    }
}

/// A built-in judgment's meaning. It gives up when the literals are due to be collected.
///
/// # Safety
/// As for [`open`], and `entry` must be the address of an entry of the table of built-ins.
pub unsafe extern "C" fn compute(context: *mut Context, entry: u64, _: u64, _: u64) -> u64 {
    /// A call takes about as long as this many comparisons of words.
    const WORK: i64 = 16;
    // SAFETY: the caller's promise is passed on, and the table is a static.
    let ((context, machine, _), entry) =
        unsafe { (open(context), &*std::ptr::with_exposed_provenance::<Entry>(entry as usize)) };
    let (literals, inputs) = (&mut machine.heap.literals, context.scratch);
    let computed = (!literals.is_due())
        .then(|| literals.compute(entry, &inputs[..entry.inputs.len()], &mut context.scratch));
    let Some((holds, cost)) = computed.flatten() else { return GIVES_UP as u64 };
    // Multiplying and dividing take more than linear time.
    context.work -= WORK + cost.saturating_mul(cost.isqrt()) as i64 / 64;
    (if holds { HOLDS } else { FAILS }) as u64
}

/// Changes the store, a cell or a flag. It neither allocates on the heap nor touches the stacks.
///
/// # Safety
/// As for [`open`].
pub unsafe extern "C" fn change(context: *mut Context, kind: u64, first: u64, atom: u64) -> u64 {
    // SAFETY: the caller's promise is passed on.
    let (context, machine, symbols) = unsafe { open(context) };
    let (place, atom) = (Word(first), Word(atom));
    let change = match kind {
        REMOVE => Change::Remove { place },
        REPLACE => Change::Replace { place, atom },
        ADD => Change::Add { atom },
        STORE => Change::Store { cell: place, value: atom },
        TELL => Change::Tell { message: Message::ALL[first as usize], word: atom },
        _ => Change::AddOnce { index: IndexId(first as usize), atom },
    };
    machine.change(symbols, change, &mut context.work);
    0
}
