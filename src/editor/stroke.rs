//! From the pointer to edits.

use bevy::{math::DVec3, prelude::*};
use bevy_egui::{EguiContexts, egui};

use super::{
    Notice,
    camera::Cameras,
    lens::Lens,
    sculpt::{Sculpting, take_step},
    undo::Step,
};
use crate::{scene::streaming::TerrainStreaming, terrain::Terrain};

/// The longest time, in seconds, that one frame of a stroke stands for, so that a hitch digs no pit.
const LONGEST_FRAME: f32 = 0.25;
/// The most distance from one dab of a stroke to the next, as a share of the radius.
const DAB_SPACING: f64 = 0.25;
/// The most dabs in one frame.
const MAX_DABS: f64 = 256.0;

impl Lens<'_> {
    /// The ground along the pointer's way since the last frame, closely enough to make one stroke.
    fn dabs(&self, terrain: &Terrain, [from, to]: [egui::Pos2; 2], radius: f32) -> Vec<DVec3> {
        let ends = self.ground(terrain, from).zip(self.ground(terrain, to));
        let metres = ends.map_or(0.0, |(from, to)| from.xz().distance(to.xz()));
        let count = (metres / (DAB_SPACING * f64::from(radius))).ceil().clamp(1.0, MAX_DABS) as u16;
        // Stepping across the screen leaves alone the ground that a ridge hides.
        let pointers = (1..=count).map(|dab| from.lerp(to, f32::from(dab) / f32::from(count)));
        pointers.filter_map(|pointer| self.ground(terrain, pointer)).collect()
    }
}

pub(super) fn brush(
    mut contexts: EguiContexts,
    (cameras, streaming): (Cameras, Res<TerrainStreaming>),
    time: Res<Time<Real>>,
    mut sculpting: ResMut<Sculpting>,
    mut terrain: ResMut<Terrain>,
    mut notice: ResMut<Notice>,
    mut last_pointer: Local<Option<egui::Pos2>>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let Some(lens) = Lens::new(context, &cameras, &streaming) else { return };
    Step::by_keys(context).into_iter().for_each(|step| take_step(step, &mut terrain));
    let (pressed, down) =
        context.input(|input| (input.pointer.primary_pressed(), input.pointer.primary_down()));
    let pointer = lens.pointer().filter(|_| sculpting.is_active);
    let last = std::mem::replace(&mut *last_pointer, pointer);

    let now = pointer.and_then(|pointer| lens.ground(&terrain, pointer));
    if let Some((pointer, now)) = pointer.zip(now) {
        if pressed {
            sculpting.start = Some(now);
            if let Err(error) = sculpting.click(now, &mut terrain) {
                notice.tell(Err(error));
            }
        }
        if let Some(start) = sculpting.start {
            let dabs = match last.filter(|_| !pressed && sculpting.is_brush()) {
                Some(last) => lens.dabs(&terrain, [last, pointer], sculpting.radius),
                None => vec![now],
            };
            let seconds = time.delta_secs().min(LONGEST_FRAME) / dabs.len().max(1) as f32;
            let is_new_step = pressed || !sculpting.is_brush();
            let mut edits =
                dabs.into_iter().filter_map(|dab| sculpting.edit(start, dab, seconds, pressed));
            let apply =
                |edit| if is_new_step { terrain.edit(edit) } else { terrain.continue_edit(edit) };
            if let Err(error) = edits.try_for_each(apply) {
                notice.tell(Err(error));
            }
        }
    }
    if sculpting.is_active {
        let outline = sculpting.outline(&terrain, now.map(|now| terrain.to_local(now.xz())));
        lens.draw(&terrain, outline);
    }
    if !down {
        sculpting.start = None;
    }
}
