//! Orders of places in which each transition touches places that are close together. The size of a
//! decision diagram depends on that more than on anything else.

use fastrand::Rng;

use crate::explore::net::petri::{Net, places};

const FORCE_ROUNDS: usize = 40;
/// About so many arcs are moved in all, over the random starts.
const EFFORT: usize = 4_000_000;
const MOST_STARTS: usize = 40;

/// Orders worth trying, each from the bottom level up.
pub fn orders(net: &Net) -> Vec<Vec<usize>> {
    let groups = net.transitions.iter().map(|transition| {
        let mut group: Vec<usize> =
            places(&transition.takes).chain(places(&transition.gives)).collect();
        group.sort_unstable();
        group.dedup();
        group
    });
    let groups: Vec<Vec<usize>> = groups.filter(|group| group.len() > 1).collect();
    // Authors tend to declare the places of one component together.
    let declared: Vec<usize> = (0..net.places()).collect();
    let mut random = Rng::with_seed(0);
    let starts = (0..(EFFORT / FORCE_ROUNDS / net.size().max(1)).min(MOST_STARTS)).map(|_| {
        let mut shuffled = declared.clone();
        random.shuffle(&mut shuffled);
        shuffled
    });
    let improved = starts.chain([declared.clone()]).map(|start| force(&groups, start));
    let best = improved
        .min_by_key(|order| spans(&groups, order).map(|(low, high)| high - low).sum::<usize>());
    let mut orders: Vec<_> =
        best.into_iter().chain([declared]).map(|it| upright(&groups, it)).collect();
    orders.dedup();
    orders
}

fn levels(order: &[usize]) -> Vec<usize> {
    let mut levels = vec![0; order.len()];
    order.iter().enumerate().for_each(|(level, &place)| levels[place] = level);
    levels
}

/// The lowest and the highest level of each group.
fn spans(groups: &[Vec<usize>], order: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let levels = levels(order);
    groups.iter().map(move |group| {
        let levels = group.iter().map(|&place| levels[place]);
        levels.fold((usize::MAX, 0), |(low, high), level| (low.min(level), high.max(level)))
    })
}

/// FORCE (Aloul, Markov and Sakallah): moves each place to the mean of the centres of its groups.
fn force(groups: &[Vec<usize>], mut order: Vec<usize>) -> Vec<usize> {
    for _ in 0..FORCE_ROUNDS {
        let levels = levels(&order);
        let mut pulls = vec![(0.0, 0.0); order.len()];
        for group in groups {
            let centre =
                group.iter().map(|&it| levels[it] as f64).sum::<f64>() / group.len() as f64;
            group.iter().for_each(|&it| pulls[it] = (pulls[it].0 + centre, pulls[it].1 + 1.0));
        }
        let goal = |place: usize| pulls[place].0 / f64::max(pulls[place].1, 1.0);
        order.sort_by(|&a, &b| goal(a).total_cmp(&goal(b)));
    }
    order
}

/// The order or its reverse, whichever lets saturation do more at low levels.
fn upright(groups: &[Vec<usize>], mut order: Vec<usize>) -> Vec<usize> {
    let heights = spans(groups, &order).map(|(low, high)| low + high + 1);
    if heights.sum::<usize>() > groups.len() * order.len() {
        order.reverse();
    }
    order
}
