//! The editor's select tool: click a feature, drag its handles, and delete it.

mod handles;
mod picking;

use std::sync::Arc;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_egui::egui::{self, Key, Pos2, Ui};

use self::handles::{dragged, handle_indices, outline, points};
use super::{
    points::preview_line,
    projector::{ScreenProjector, on_ground},
    widgets::button_if,
};
use crate::{
    land::feature::{Feature, FeatureId, LaidFeature},
    terrain::{Terrain, features::ChangeError},
};

/// The distance from a handle's centre within which a press grabs it, in egui points.
const GRAB_RADIUS: f32 = 10.0;
/// How far the pointer must move from a press before that is a drag, in egui points. A hand slips a
/// little in a click.
const DRAG_THRESHOLD: f32 = 4.0;

#[derive(Default)]
pub(super) struct SelectTool {
    selected: Option<Selection>,
}

struct Selection {
    id: FeatureId,
    /// The feature as it lies on the land.
    laid: Arc<LaidFeature>,
    /// The metres from the feature to its copy in the repeat of a wrapping world that was clicked.
    repeat: DVec2,
    drag: Option<Drag>,
}

#[derive(Clone, Copy)]
struct Drag {
    /// The index of the handle among the feature's [`points`].
    index: usize,
    /// The handle's position before the drag, in world metres.
    from: DVec3,
    /// Whether the handle is on a bridge or in a tunnel, and so slides level and not on the ground.
    is_on_span: bool,
    pressed_at: Pos2,
    /// The step on the screen from the pointer to the handle's centre.
    grip: egui::Vec2,
    /// The metres that the handle has moved along X and Z. `None` while the press is still a click.
    shift: Option<DVec2>,
}

fn kind_name(feature: &Feature) -> &'static str {
    match feature {
        Feature::Road(_) | Feature::StraightRoad(_) => "road",
        Feature::Plot(_) => "plot",
        Feature::Stamp(_) => "stamp",
        Feature::Pond(_) => "pond",
        Feature::Lake(_) => "lake",
        Feature::River(_) => "river",
        Feature::Plant(_) => "plant",
        Feature::ProtectedArea(_) => "protected area",
    }
}

impl SelectTool {
    pub fn deselect(&mut self) {
        self.selected = None;
    }

    /// Keeps up with changes that undo or the game has made. A feature that is gone is deselected,
    /// since its id may be given out again, and a feature that has changed loses its drag.
    pub fn refresh(&mut self, terrain: &Terrain) {
        self.selected = self.selected.take().and_then(|selection| {
            let laid = terrain.edits().features.get(selection.id)?.clone();
            let drag = selection.drag.filter(|_| Arc::ptr_eq(&laid, &selection.laid));
            Some(Selection { laid, drag, ..selection })
        });
    }

    /// Shows the Delete button and what is selected. Returns the outcome of a deletion.
    pub fn rows(
        &mut self,
        ui: &mut Ui,
        terrain: &mut ResMut<Terrain>,
    ) -> Option<Result<String, ChangeError>> {
        let selected = self.selected.as_ref().map(|it| (it.id, kind_name(&it.laid.feature)));
        let row = ui.horizontal(|ui| {
            let is_clicked = button_if(ui, selected.is_some(), "Delete", "The Delete key");
            ui.label(match selected {
                Some((id, kind)) => format!("Selected: {kind} ({id})"),
                None => "Nothing is selected".into(),
            });
            is_clicked
        });
        let is_typing = ui.memory(|memory| memory.focused().is_some());
        let is_pressed = !is_typing && ui.input(|input| input.key_pressed(Key::Delete));
        let (id, kind) = selected.filter(|_| row.inner || is_pressed)?;
        Some(terrain.remove_feature(id).map(|()| format!("Deleted the {kind}")))
    }

    /// Selects and drags with the pointer, and draws the selection. Returns the outcome of a drag
    /// that has ended.
    pub fn interact(
        &mut self,
        projector: &ScreenProjector,
        terrain: &mut ResMut<Terrain>,
    ) -> Option<Result<String, ChangeError>> {
        self.refresh(terrain);
        let (mouse, is_cancelled) = projector
            .context
            .input(|input| (input.pointer.clone(), input.key_pressed(Key::Escape)));
        let pointer = projector.pointer();
        if let Some(pointer) = pointer.filter(|_| mouse.primary_pressed()) {
            self.press(projector, terrain, pointer);
        }
        let selection = self.selected.as_mut()?;
        if let Some((drag, pointer)) = selection.drag.as_mut().zip(pointer) {
            drag.follow(projector, terrain, pointer);
        }
        selection.draw(projector, terrain);
        let drag = selection.drag.take_if(|_| is_cancelled || !mouse.primary_down())?;
        // A release that the tool did not see, as while the editor was hidden, cancels the drag.
        let shift = drag.shift.filter(|_| mouse.primary_released())?;
        let kind = kind_name(&selection.laid.feature);
        Some(selection.lay(terrain, drag.index, shift).map(|()| format!("Moved the {kind}")))
    }

    /// Grabs a handle of the selected feature, or else selects the feature under the pointer.
    fn press(&mut self, projector: &ScreenProjector, terrain: &Terrain, pointer: Pos2) {
        if let Some(selection) = &mut self.selected {
            selection.drag = selection.grab(projector, terrain, pointer);
            if selection.drag.is_some() {
                return;
            }
        }
        self.selected = picking::pick(projector, terrain, pointer).and_then(|(id, repeat)| {
            let laid = terrain.edits().features.get(id)?.clone();
            Some(Selection { id, laid, repeat, drag: None })
        });
    }
}

impl Drag {
    fn follow(&mut self, projector: &ScreenProjector, terrain: &Terrain, pointer: Pos2) {
        if self.shift.is_some() || pointer.distance(self.pressed_at) > DRAG_THRESHOLD {
            let to = match self.is_on_span {
                true => projector.at_height(terrain, pointer + self.grip, self.from.y),
                false => projector.ground(terrain, pointer + self.grip).map(|to| to.xz()),
            };
            self.shift = to.map(|to| to - self.from.xz()).or(self.shift);
        }
    }
}

impl Selection {
    /// Where each of the feature's points is drawn, in world metres, and whether that is on a
    /// bridge or in a tunnel instead of on the ground.
    fn places(&self, terrain: &Terrain, points: &[DVec2]) -> Vec<Option<(DVec3, bool)>> {
        let shift = self.drag.and_then(|drag| drag.shift).unwrap_or_default();
        let reach = terrain.cell_size().max_element() + shift.length();
        let nearest = match self.laid.feature {
            Feature::Road(_) => self.laid.line.nearest(points, reach, |_| true),
            _ => vec![None; points.len()],
        };
        let places = points.iter().map(|&point| point + self.repeat).zip(nearest);
        let places = places.map(|(point, nearest)| match nearest.filter(|it| it.is_span) {
            Some(span) => Some((point.extend(span.height).xzy(), true)),
            None => Some((on_ground(terrain, point)?, false)),
        });
        places.collect()
    }

    fn grab(&self, projector: &ScreenProjector, terrain: &Terrain, pointer: Pos2) -> Option<Drag> {
        let (indices, points) = (handle_indices(&self.laid.feature), points(&self.laid.feature));
        let handles: Vec<_> = indices.iter().map(|&index| points[index]).collect();
        let places = indices.into_iter().zip(self.places(terrain, &handles));
        let drags = places.filter_map(|(index, place)| {
            let (from, is_on_span) = place?;
            let grip = projector.on_screen(terrain, from)? - pointer;
            Some(Drag { index, from, is_on_span, pressed_at: pointer, grip, shift: None })
        });
        let near = drags.filter(|drag| drag.grip.length() < GRAB_RADIUS);
        near.min_by(|a, b| a.grip.length().total_cmp(&b.grip.length()))
    }

    /// Draws the feature's line or outline and its handles, as far as they have been dragged.
    fn draw(&self, projector: &ScreenProjector, terrain: &Terrain) {
        let feature = &self.laid.feature;
        let preview = self.drag.and_then(|drag| Some(dragged(feature, drag.index, drag.shift?)));
        let shown = preview.as_ref().unwrap_or(feature);
        let on_screen = |points: &[DVec2]| -> Vec<_> {
            let places = self.places(terrain, points).into_iter();
            places.map(|place| projector.on_screen(terrain, place?.0)).collect()
        };
        projector.draw_on_screen(&on_screen(&preview_line(&outline(shown))));
        let points = points(shown);
        let handles: Vec<_> = handle_indices(feature).iter().map(|&index| points[index]).collect();
        on_screen(&handles).into_iter().flatten().for_each(|at| projector.draw_handle(at));
    }

    /// Lays the feature with one handle moved, as one undo step. Heights that the feature was given
    /// keep their distance from the ground, apart from a lake's level.
    fn lay(&self, terrain: &mut Terrain, index: usize, shift: DVec2) -> Result<(), ChangeError> {
        let mut moved = dragged(&self.laid.feature, index, shift);
        if let Some((old, new)) = self.laid.feature.anchors().zip(moved.anchors())
            && old != new
            && !matches!(moved, Feature::Lake(_))
        {
            // Measured on its own bed, a pond would sink with each short drag.
            let mut bare = terrain.clone();
            bare.remove_feature(self.id)?;
            let rise = |from, to| Some(bare.height_in_world(to)? - bare.height_in_world(from)?);
            moved.raise([0, 1].map(|end| rise(old[end], new[end]).unwrap_or_default()));
        }
        terrain.set_feature(self.id, moved)
    }
}
