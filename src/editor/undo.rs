//! Undo and redo in the editor: the shortcuts, the buttons, and an undo history for settings.

use bevy_egui::egui::{self, Key, Modifiers, Ui};

use super::widgets::button_if;
use crate::terrain::Terrain;

/// The most versions of a value that an [`UndoHistory`] keeps.
const MAX_VERSIONS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum UndoOrRedo {
    Undo,
    Redo,
}

impl UndoOrRedo {
    /// The action whose keyboard shortcut was pressed in this frame. The key press is consumed, so
    /// only the first caller gets it.
    pub fn from_shortcut(context: &egui::Context) -> Option<Self> {
        let is_typing = context.memory(|memory| memory.focused().is_some());
        let pressed = |modifiers, key| {
            !is_typing && context.input_mut(|input| input.consume_key(modifiers, key))
        };
        if pressed(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z)
            || pressed(Modifiers::COMMAND, Key::Y)
        {
            Some(Self::Redo)
        } else {
            pressed(Modifiers::COMMAND, Key::Z).then_some(Self::Undo)
        }
    }

    /// Shows the Undo and Redo buttons, and returns the action whose button was clicked.
    pub fn from_buttons(ui: &mut Ui, can_undo: bool, can_redo: bool) -> Option<Self> {
        let undo = button_if(ui, can_undo, "Undo", "Ctrl+Z").then_some(Self::Undo);
        let redo = button_if(ui, can_redo, "Redo", "Ctrl+Shift+Z").then_some(Self::Redo);
        undo.or(redo)
    }

    /// Undoes or redoes one step of the terrain's edits.
    pub fn apply_to(self, terrain: &mut Terrain) {
        match self {
            Self::Undo => terrain.undo(),
            Self::Redo => terrain.redo(),
        };
    }
}

/// The successive versions of a setting, for undo and redo.
#[derive(Default)]
pub(super) struct UndoHistory<T> {
    versions: Vec<T>,
    /// The index of the current version.
    current: usize,
}

impl<T: Clone + PartialEq> UndoHistory<T> {
    /// Records `value` as the newest version if it differs from the current one. Nothing is
    /// recorded while a mouse button is down, so that a whole drag is one undo step.
    pub fn record(&mut self, ui: &Ui, value: &T) {
        if self.versions.get(self.current) != Some(value)
            && (self.versions.is_empty() || !ui.input(|input| input.pointer.any_down()))
        {
            self.versions.truncate(self.current + 1);
            self.versions.push(value.clone());
            self.versions.drain(..self.versions.len().saturating_sub(MAX_VERSIONS));
            self.current = self.versions.len() - 1;
        }
    }

    /// Shows the Undo and Redo buttons once there are two versions, and sets `value` to the version
    /// that the buttons or the shortcuts select.
    pub fn row(&mut self, ui: &mut Ui, value: &mut T) {
        if self.versions.len() < 2 {
            return;
        }
        let clicked = ui
            .horizontal(|ui| {
                UndoOrRedo::from_buttons(
                    ui,
                    self.current > 0,
                    self.current + 1 < self.versions.len(),
                )
            })
            .inner;
        self.current = match clicked.or_else(|| UndoOrRedo::from_shortcut(ui.ctx())) {
            Some(UndoOrRedo::Undo) => self.current.saturating_sub(1),
            Some(UndoOrRedo::Redo) => (self.current + 1).min(self.versions.len() - 1),
            None => return,
        };
        value.clone_from(&self.versions[self.current]);
    }
}
