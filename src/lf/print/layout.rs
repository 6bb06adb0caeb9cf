//! Breaks text into lines. It takes time linear in the text, however deeply groups nest.

use unicode_width::UnicodeWidthStr;

const INDENT: usize = 2;
/// A part that fills more lines than this is not indented further, so a long list stays straight.
const LONG_LINES: usize = 12;
/// How many closing brackets stay on the line of what they close. Further ones may wrap.
const KEPT_TOGETHER: usize = 8;

/// When the spaces of a group that does not fit become line breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breaks {
    /// Each as late as possible, indented.
    Fill,
    /// All of them, indented.
    All,
    /// Each as late as possible, lined up with the start of the group.
    Aligned,
    /// All of them, indented, even where the group would fit.
    Forced,
}

#[derive(Clone, Copy)]
enum Mark {
    Begin(Breaks),
    Space,
    End,
}

/// Text on one line, and the places where it may be broken.
pub struct Layout {
    text: String,
    width: Option<usize>,
    columns: usize,
    /// Each with its byte offset and its column in `text`. Empty if there is no width.
    marks: Vec<(Mark, usize, usize)>,
}

struct Group {
    breaks: Breaks,
    fits: bool,
    indent: usize,
    /// The line on which the latest part of the group began.
    line: usize,
}

impl Layout {
    pub fn new(width: Option<usize>) -> Layout {
        Layout { text: String::new(), width, columns: 0, marks: Vec::new() }
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    pub fn text(&mut self, text: &str) {
        self.text.push_str(text);
        if self.width.is_some() {
            self.columns += text.width();
        }
    }

    pub fn begin(&mut self, breaks: Breaks) {
        self.mark(Mark::Begin(breaks));
    }

    /// A space at which the innermost group may break.
    pub fn space(&mut self) {
        self.mark(Mark::Space);
        self.text(" ");
    }

    pub fn end(&mut self) {
        self.mark(Mark::End);
    }

    fn mark(&mut self, mark: Mark) {
        if self.width.is_some() {
            self.marks.push((mark, self.text.len(), self.columns));
        }
    }

    /// For each group, its columns, and for each space, those of the part that follows it. Both
    /// count what comes after them up to the next space, such as closing brackets.
    fn extents(&self) -> Vec<usize> {
        let mut extents = vec![0; self.marks.len()];
        // From the right: the nearest space, and where each open group and its current part end.
        let (mut nearest, mut open) = (self.columns, Vec::new());
        for (extent, &(mark, _, column)) in extents.iter_mut().zip(&self.marks).rev() {
            match (mark, open.last_mut()) {
                (Mark::End, _) => {
                    let end = nearest.min(column + KEPT_TOGETHER);
                    open.push((end, end));
                }
                (Mark::Space, Some((_, part_end))) => {
                    *extent = std::mem::replace(part_end, column) - column;
                    nearest = column;
                }
                (Mark::Space, None) => nearest = column,
                (Mark::Begin(_), _) => *extent = open.pop().map_or(0, |(end, _)| end - column),
            }
        }
        extents
    }

    pub fn finish(self) -> String {
        let Some(width) = self.width else { return self.text };
        let mut output = String::with_capacity(self.text.len());
        let mut groups: Vec<Group> = Vec::new();
        // The current line began at column `origin` of the flat text, indented by `margin`.
        let (mut copied, mut origin, mut margin, mut line) = (0, 0, 0, 0);
        let mut nested = INDENT;
        for (&(mark, offset, flat_column), extent) in self.marks.iter().zip(self.extents()) {
            let column = margin + flat_column - origin;
            let (indent, skipped) = match (mark, groups.last_mut()) {
                (Mark::Begin(breaks), _) => {
                    let indent = if breaks == Breaks::Aligned { column } else { nested };
                    let fits = breaks != Breaks::Forced && column + extent <= width;
                    groups.push(Group { breaks, fits, indent: indent.min(width / 2), line });
                    continue;
                }
                (Mark::End, _) => {
                    groups.pop();
                    if column < width || !self.text[offset..].starts_with("))") {
                        continue;
                    }
                    (margin, 0)
                }
                (Mark::Space, Some(group)) if group.breaks_at(column, extent, line, width) => {
                    group.line = line + 1;
                    nested = group.indent + if extent > LONG_LINES * width { 0 } else { INDENT };
                    (group.indent, 1)
                }
                (Mark::Space, _) => continue,
            };
            output.push_str(&self.text[copied..offset]);
            output.push('\n');
            output.extend(std::iter::repeat_n(' ', indent));
            (copied, origin, margin) = (offset + skipped, flat_column + skipped, indent);
            line += 1;
        }
        output + &self.text[copied..]
    }
}

impl Group {
    fn breaks_at(&self, column: usize, extent: usize, line: usize, width: usize) -> bool {
        if self.fits || matches!(self.breaks, Breaks::All | Breaks::Forced) {
            return !self.fits;
        }
        if self.breaks == Breaks::Aligned {
            return line > self.line || column + extent > width;
        }
        // A part too long for any line starts where it is, so that a chain fills its lines.
        let gains = self.indent + extent <= width || column + width / 4 > width;
        line > self.line || column + extent > width && column > self.indent + INDENT && gains
    }
}
