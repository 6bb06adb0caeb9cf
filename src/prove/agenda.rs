//! The tasks that a search has still to do: a stack that backtracking can put back.
//!
//! Invariant: a node that was there when a live mark was taken is never changed or removed.

/// A linked stack in one vector, so that neither marking nor dropping depends on its depth.
pub struct Agenda<Task> {
    nodes: Vec<Node<Task>>,
    /// One more than the position of the top node; 0 for the empty stack.
    top: u32,
    /// The nodes below this position may be needed again.
    protected: u32,
}

struct Node<Task> {
    task: Task,
    below: u32,
}

/// A moment to which an agenda can go back, once.
#[derive(Clone, Copy)]
pub struct AgendaMark {
    length: u32,
    top: u32,
    protected: u32,
}

impl<Task> Default for Agenda<Task> {
    fn default() -> Self {
        Agenda { nodes: Vec::new(), top: 0, protected: 0 }
    }
}

impl<Task: Clone> Agenda<Task> {
    pub fn push(&mut self, task: Task) {
        self.nodes.push(Node { task, below: self.top });
        self.top = self.nodes.len() as u32;
    }

    pub fn pop(&mut self) -> Option<Task> {
        let position = self.top.checked_sub(1)?;
        self.top = self.nodes[position as usize].below;
        if position >= self.protected {
            self.nodes.truncate(position as usize + 1);
            return self.nodes.pop().map(|node| node.task);
        }
        Some(self.nodes[position as usize].task.clone())
    }

    /// Empties the agenda, and spends every mark.
    pub fn clear(&mut self) {
        self.undo(AgendaMark { length: 0, top: 0, protected: 0 });
    }

    pub fn mark(&mut self) -> AgendaMark {
        let length = self.nodes.len() as u32;
        let protected = std::mem::replace(&mut self.protected, length);
        AgendaMark { length, top: self.top, protected }
    }

    /// Goes back to the mark, and spends it and all later ones.
    pub fn undo(&mut self, mark: AgendaMark) {
        self.nodes.truncate(mark.length as usize);
        (self.top, self.protected) = (mark.top, mark.protected);
    }
}
