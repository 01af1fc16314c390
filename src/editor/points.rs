//! The points that the user clicks to draw a line or an outline, and the line that previews them.

use bevy::math::DVec2;
use bevy_egui::egui::{self, Key, Ui};

use crate::land::road::chainages;

/// The number of pieces that a preview's line is divided into, roughly.
const PREVIEW_PIECES: u16 = 256;

#[derive(Default)]
pub(super) struct ClickedPoints {
    /// X and Z in world metres.
    pub points: Vec<DVec2>,
    /// Whether a text field had the keyboard focus in the last frame.
    is_typing: bool,
}

impl ClickedPoints {
    /// Shows a button named `finish`, which needs `least` points, and a button that forgets the
    /// last point. Returns whether the first was clicked, or Enter pressed.
    pub fn buttons(&mut self, ui: &mut Ui, finish: &str, least: usize) -> bool {
        // Pressing Enter in a number field removes the focus before this code runs, so the last
        // frame's focus counts too. Otherwise that Enter would also finish the line.
        let was_typing =
            std::mem::replace(&mut self.is_typing, ui.memory(|memory| memory.focused().is_some()));
        let is_typing = was_typing || self.is_typing;
        let mut button = |is_enabled: bool, name: &str, key: Key| {
            let button = ui.add_enabled(is_enabled, egui::Button::new(name));
            let is_pressed = !is_typing && ui.input(|input| input.key_pressed(key));
            button.enabled() && is_pressed || button.on_hover_text(key.name()).clicked()
        };
        let is_finished = button(self.points.len() >= least, finish, Key::Enter);
        if button(!self.points.is_empty(), "Forget the last point", Key::Backspace) {
            self.points.pop();
        }
        is_finished
    }

    /// The clicked points, and then the pointer's position on the ground.
    pub fn and(&self, pointer: Option<DVec2>) -> Vec<DVec2> {
        self.points.iter().copied().chain(pointer).collect()
    }
}

/// A polyline with few enough points to draw in each frame, and enough to follow the ground.
pub(super) fn preview_line(line: &[DVec2]) -> Vec<DVec2> {
    let stride = line.len() / usize::from(PREVIEW_PIECES) + 1;
    let corners: Vec<_> = line.iter().step_by(stride).chain(line.last()).copied().collect();
    let step = chainages(&corners).pop().unwrap_or_default() / f64::from(PREVIEW_PIECES);
    let pieces = corners.array_windows().flat_map(|&[from, to]| {
        let count = (from.distance(to) / step).ceil() as u16;
        (0..count).map(move |piece| from.lerp(to, f64::from(piece) / f64::from(count)))
    });
    pieces.chain(line.last().copied()).collect()
}
