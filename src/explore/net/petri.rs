//! Place/transition nets, and the token game on them.

/// A number of tokens. Weights are small, so no run that can be listed overflows it.
pub type Tokens = i64;

/// The tokens on each place.
pub type Marking = Vec<Tokens>;

/// Places, in order, each with a weight that is not zero.
pub type Arcs = Vec<(usize, Tokens)>;

/// Adds up the weights of each place.
pub fn sum(arcs: impl IntoIterator<Item = (usize, Tokens)>) -> Arcs {
    let mut arcs = Vec::from_iter(arcs);
    arcs.sort_unstable();
    let sums = arcs.chunk_by(|a, b| a.0 == b.0).map(|it| (it[0].0, it.iter().map(|it| it.1).sum()));
    sums.filter(|&(_, weight)| weight != 0).collect()
}

pub fn weight(arcs: &Arcs, place: usize) -> Tokens {
    arcs.binary_search_by_key(&place, |arc| arc.0).map_or(0, |at| arcs[at].1)
}

pub fn places(arcs: &Arcs) -> impl Iterator<Item = usize> {
    arcs.iter().map(|arc| arc.0)
}

/// Whether a marking has the tokens of the arcs.
pub fn covers(marking: &[Tokens], arcs: &Arcs) -> bool {
    arcs.iter().all(|&(place, weight)| marking[place] >= weight)
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub takes: Arcs,
    pub gives: Arcs,
    /// What it gives, less what it takes.
    pub effect: Arcs,
}

impl Transition {
    pub fn new(takes: Arcs, gives: Arcs) -> Transition {
        let effect =
            sum(takes.iter().map(|&(place, weight)| (place, -weight)).chain(gives.clone()));
        Transition { takes, gives, effect }
    }

    /// Fires it so many times, which may be negative. It need not be enabled.
    pub fn fire(&self, marking: &mut [Tokens], times: Tokens) {
        self.effect.iter().for_each(|&(place, change)| marking[place] += times * change);
    }
}

#[derive(Clone, Debug)]
pub struct Net {
    pub initial: Marking,
    pub transitions: Vec<Transition>,
    /// For each place, the transitions that take from it, with the weights.
    pub takers: Vec<Vec<(usize, Tokens)>>,
    /// For each place, the transitions that give to it.
    pub givers: Vec<Vec<usize>>,
}

impl Net {
    pub fn new(initial: Marking, transitions: Vec<Transition>) -> Net {
        let (mut takers, mut givers) = (vec![vec![]; initial.len()], vec![vec![]; initial.len()]);
        for (id, transition) in transitions.iter().enumerate() {
            transition.takes.iter().for_each(|&(place, weight)| takers[place].push((id, weight)));
            places(&transition.gives).for_each(|place| givers[place].push(id));
        }
        Net { initial, transitions, takers, givers }
    }

    pub fn places(&self) -> usize {
        self.initial.len()
    }

    /// The places, transitions and arcs, counted together.
    pub fn size(&self) -> usize {
        let arcs = self.transitions.iter().map(|it| 1 + it.takes.len() + it.gives.len());
        self.places() + arcs.sum::<usize>()
    }
}

/// A marking, with the transitions that it enables kept up to date.
#[derive(Clone)]
pub struct Game<'n> {
    net: &'n Net,
    pub marking: Marking,
    /// The latest to be enabled tend to come last.
    pub enabled: Vec<usize>,
    /// For each transition, how many of its places have too few tokens.
    lacking: Vec<usize>,
    /// For each enabled transition, where it is in `enabled`.
    positions: Vec<usize>,
    /// The arcs that were looked at, for the caller to account for.
    pub work: usize,
}

impl<'n> Game<'n> {
    pub fn new(net: &'n Net) -> Game<'n> {
        let marking = net.initial.clone();
        let short = |it: &Transition| it.takes.iter().filter(|arc| marking[arc.0] < arc.1).count();
        let lacking: Vec<usize> = net.transitions.iter().map(short).collect();
        let enabled: Vec<usize> = (0..lacking.len()).filter(|&id| lacking[id] == 0).collect();
        let mut positions = vec![0; lacking.len()];
        enabled.iter().enumerate().for_each(|(position, &id)| positions[id] = position);
        Game { net, marking, enabled, lacking, positions, work: net.size() }
    }

    pub fn enables(&self, transition: usize) -> bool {
        self.lacking[transition] == 0
    }

    pub fn fire(&mut self, transition: usize) {
        debug_assert!(self.enables(transition));
        self.change(transition, 1);
    }

    /// Takes back the transition that was fired last.
    pub fn unfire(&mut self, transition: usize) {
        self.change(transition, -1);
    }

    fn change(&mut self, transition: usize, times: Tokens) {
        let net = self.net;
        for &(place, change) in &net.transitions[transition].effect {
            let (before, after) = (self.marking[place], self.marking[place] + times * change);
            self.marking[place] = after;
            self.work += 4 + net.takers[place].len();
            for &(taker, weight) in &net.takers[place] {
                match (before >= weight, after >= weight) {
                    (true, false) => self.deprive(taker),
                    (false, true) => self.supply(taker),
                    _ => {}
                }
            }
        }
    }

    fn deprive(&mut self, transition: usize) {
        if self.lacking[transition] == 0 {
            let position = self.positions[transition];
            self.positions[self.enabled[self.enabled.len() - 1]] = position;
            self.enabled.swap_remove(position);
        }
        self.lacking[transition] += 1;
    }

    fn supply(&mut self, transition: usize) {
        self.lacking[transition] -= 1;
        if self.lacking[transition] == 0 {
            self.positions[transition] = self.enabled.len();
            self.enabled.push(transition);
        }
    }
}

/// Appends a marking in few bytes: one bit for each place, and then the counts above one.
pub fn pack(marking: &[Tokens], bytes: &mut Vec<u8>) {
    let bits = |eight: &[Tokens]| eight.iter().fold(0, |bits, &it| bits << 1 | u8::from(it > 0));
    bytes.extend(marking.chunks(8).map(bits));
    if marking.iter().any(|&tokens| tokens > 1) {
        for mut tokens in marking.iter().copied().filter(|&tokens| tokens > 0) {
            while tokens >= 0x80 {
                bytes.push(tokens as u8 | 0x80);
                tokens >>= 7;
            }
            bytes.push(tokens as u8);
        }
    }
}
