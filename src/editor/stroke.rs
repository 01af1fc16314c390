//! Turns drags of the mouse into brush strokes: evenly spaced dabs, each of them a terrain edit.

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui;

use super::{
    StatusMessage, projector::ScreenProjector, sculpt::SculptAndPaintTab, undo::UndoOrRedo,
};
use crate::terrain::Terrain;

/// The cap on the frame time that a brush uses, in seconds, so that a slow frame does not dig a
/// pit.
const LONGEST_FRAME: f32 = 0.25;
/// The greatest distance between two dabs (single applications of the brush) in a stroke, as a
/// fraction of the brush's radius.
const DAB_SPACING: f64 = 0.25;
/// The most dabs (single applications of the brush) in one frame.
const MAX_DABS: f64 = 256.0;

impl ScreenProjector<'_> {
    /// The ground positions at which to apply the brush while the pointer moves between two screen
    /// points, spaced closely enough to form a continuous stroke.
    fn dabs(&self, terrain: &Terrain, [from, to]: [egui::Pos2; 2], radius: f32) -> Vec<DVec3> {
        let ends = self.ground(terrain, from).zip(self.ground(terrain, to));
        let metres = ends.map_or(0.0, |(from, to)| from.xz().distance(to.xz()));
        let count = (metres / (DAB_SPACING * f64::from(radius))).ceil().clamp(1.0, MAX_DABS) as u16;
        // Interpolating on the screen, not on the ground, skips ground that is hidden behind a
        // ridge.
        let pointers = (1..=count).map(|dab| from.lerp(to, f32::from(dab) / f32::from(count)));
        pointers.filter_map(|pointer| self.ground(terrain, pointer)).collect()
    }
}

/// Applies the current sculpting tool under the pointer, draws its outline, and handles undo keys.
pub(super) fn brush(
    projector: &ScreenProjector,
    frame_secs: f32,
    sculpt: &mut SculptAndPaintTab,
    terrain: &mut ResMut<Terrain>,
    status_message: &mut StatusMessage,
) {
    let context = projector.context;
    UndoOrRedo::from_shortcut(context).into_iter().for_each(|step| step.apply_to(terrain));
    let (pressed, down) =
        context.input(|input| (input.pointer.primary_pressed(), input.pointer.primary_down()));
    let pointer = projector.pointer().filter(|_| sculpt.is_active);
    let last = std::mem::replace(&mut sculpt.last_pointer, pointer);

    if sculpt.is_selecting() {
        if let Some(outcome) = sculpt.select.interact(projector, terrain) {
            status_message.report(outcome);
        }
        return;
    }
    let now = pointer.and_then(|pointer| projector.ground(terrain, pointer));
    if let Some((pointer, now)) = pointer.zip(now) {
        if pressed {
            sculpt.start = Some(now);
            if let Err(error) = sculpt.click(now, terrain) {
                status_message.report(Err(error));
            }
        }
        if let Some(start) = sculpt.start {
            let dabs = match last.filter(|_| !pressed && sculpt.is_brush()) {
                Some(last) => projector.dabs(terrain, [last, pointer], sculpt.radius),
                None => vec![now],
            };
            let seconds = frame_secs.min(LONGEST_FRAME) / dabs.len().max(1) as f32;
            let is_new_step = pressed || !sculpt.is_brush();
            let mut edits =
                dabs.into_iter().filter_map(|dab| sculpt.edit(start, dab, seconds, pressed));
            let apply =
                |edit| if is_new_step { terrain.edit(edit) } else { terrain.continue_edit(edit) };
            if let Err(error) = edits.try_for_each(apply) {
                status_message.report(Err(error));
            }
        }
    }
    if sculpt.is_active {
        let outline = sculpt.outline(terrain, now.map(|now| terrain.to_local(now.xz())));
        projector.draw(terrain, outline);
    }
    if !down {
        sculpt.start = None;
    }
}
