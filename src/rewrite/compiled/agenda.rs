//! The atoms that wait for their turn in a run of joins, and the record of what has fired.
//!
//! Atoms are numbered as [`crate::rewrite::Firings`] says.

use std::collections::VecDeque;

use super::plan::Message;
use crate::platform::Growing;

#[derive(Default)]
pub struct Agenda {
    /// The places of the atoms that have not been active, oldest first.
    pub waiting: VecDeque<u32>,
    /// By place, the number of the atom, and [`IS_ACTIVE`].
    atoms: Vec<u32>,
    pub next_number: u32,
    /// Places that a loop under way may still pass through.
    pub freed: Vec<usize>,
    /// Of the firing under way: the atoms that it has used, the number at which its conclusion
    /// begins, and whether it has added an atom.
    used: Vec<u32>,
    first_number: u32,
    has_added: bool,
    pub record: Vec<u32>,
    pub firings: u64,
    /// Some firing may have had an alternative that leads to another ending.
    pub has_chosen: bool,
}

/// Numbers lie below this bit.
const IS_ACTIVE: u32 = 1 << 31;

impl Agenda {
    pub fn add(&mut self, place: usize) {
        if place == self.atoms.len() {
            self.atoms.make_room(1);
            self.atoms.push(0);
        }
        self.atoms[place] = self.next_number;
        self.waiting.push_back(place as u32);
        (self.next_number, self.has_added) = (self.next_number + 1, true);
    }

    pub fn is_active(&self, place: usize) -> bool {
        self.atoms[place] & IS_ACTIVE != 0
    }

    /// Whether most of the atoms so far needed a new place.
    pub fn mostly_adds(&self) -> bool {
        2 * self.atoms.len() > self.next_number as usize
    }

    pub fn hear(&mut self, message: Message, number: usize) {
        match message {
            Message::Flag => {}
            Message::Activate => {
                self.waiting.pop_front();
                self.atoms[number] |= IS_ACTIVE;
            }
            Message::Used => {
                self.used.push(self.atoms[number] & !IS_ACTIVE);
                (self.first_number, self.has_added) = (self.next_number, false);
            }
            Message::Kept => self.next_number += 1,
            Message::Learned if !self.has_added => {
                self.used.clear();
                self.next_number = self.first_number;
            }
            Message::Learned | Message::Forced | Message::Chosen => {
                self.record.make_room(1 + self.used.len());
                self.record.push(number as u32);
                self.record.append(&mut self.used);
                self.firings += 1;
                self.has_chosen |= message == Message::Chosen;
            }
        }
    }
}
