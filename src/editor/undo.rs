//! The keys and the buttons of undo, and a history for settings.

use bevy_egui::egui::{self, Key, KeyboardShortcut, Modifiers, Ui};

/// The most versions of a setting that are kept.
const MAX_VERSIONS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    Undo,
    Redo,
}

impl Step {
    /// The one whose keys have been pressed. Whoever asks first gets it.
    pub fn by_keys(context: &egui::Context) -> Option<Self> {
        let is_typing = context.memory(|memory| memory.focused().is_some());
        let pressed = |modifiers, key| {
            !is_typing
                && context.input_mut(|input| {
                    input.consume_shortcut(&KeyboardShortcut::new(modifiers, key))
                })
        };
        if pressed(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z)
            || pressed(Modifiers::COMMAND, Key::Y)
        {
            Some(Self::Redo)
        } else {
            pressed(Modifiers::COMMAND, Key::Z).then_some(Self::Undo)
        }
    }

    /// The one whose button has been clicked.
    pub fn by_buttons(ui: &mut Ui, can_undo: bool, can_redo: bool) -> Option<Self> {
        let buttons = [
            (Self::Undo, can_undo, "Undo", "Ctrl+Z"),
            (Self::Redo, can_redo, "Redo", "Ctrl+Shift+Z"),
        ];
        let clicks = buttons.map(|(step, is_enabled, name, tip)| {
            ui.add_enabled(is_enabled, egui::Button::new(name))
                .on_hover_text(tip)
                .clicked()
                .then_some(step)
        });
        clicks[0].or(clicks[1])
    }
}

/// The versions that a setting has had.
#[derive(Default)]
pub(super) struct Versions<T> {
    all: Vec<T>,
    now: usize,
}

impl<T: Clone + PartialEq> Versions<T> {
    /// Notes a value as the newest version, unless it is the present one. A drag counts once it has ended.
    pub fn note(&mut self, ui: &Ui, value: &T) {
        if self.all.get(self.now) != Some(value)
            && (self.all.is_empty() || !ui.input(|input| input.pointer.any_down()))
        {
            self.all.truncate(self.now + 1);
            self.all.push(value.clone());
            self.all.drain(..self.all.len().saturating_sub(MAX_VERSIONS));
            self.now = self.all.len() - 1;
        }
    }

    /// Shows the buttons, once there is anything to undo, and follows them and the keys.
    pub fn row(&mut self, ui: &mut Ui, value: &mut T) {
        if self.all.len() < 2 {
            return;
        }
        let clicked = ui
            .horizontal(|ui| Step::by_buttons(ui, self.now > 0, self.now + 1 < self.all.len()))
            .inner;
        self.now = match clicked.or_else(|| Step::by_keys(ui.ctx())) {
            Some(Step::Undo) => self.now.saturating_sub(1),
            Some(Step::Redo) => (self.now + 1).min(self.all.len() - 1),
            None => return,
        };
        value.clone_from(&self.all[self.now]);
    }
}
