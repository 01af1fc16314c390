//! The editor's select tool: click a feature, drag its handles, and delete it.

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_egui::egui::{Key, Ui};

use super::widgets::button_if;
use crate::{
    land::{
        edit::falloff,
        feature::{Feature, FeatureId, Lake, Plant, Plot, Pond, ProtectedArea, River},
        road::{Road, chainages},
    },
    terrain::{Terrain, features::ChangeError},
};

/// The least metres between two handles of a road or a river.
const HANDLE_SPACING: f64 = 40.0;
/// The most handles on a road or a river.
const MAX_HANDLES: f64 = 200.0;

#[derive(Default)]
pub(super) struct SelectTool {
    selected: Option<FeatureId>,
    /// The index of the handle that is being dragged, and where it has been dragged to.
    drag: Option<(usize, DVec3)>,
}

/// The points by which a feature can be dragged, in world metres. On a line, each has the index of
/// its point.
fn handles(feature: &Feature) -> Vec<(usize, DVec2)> {
    let points = match feature {
        Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => {
            let chainages = chainages(line);
            let length = chainages[line.len() - 1];
            let count = (length / HANDLE_SPACING).clamp(1.0, MAX_HANDLES).floor();
            let at = |handle: u32| {
                let chainage = length * (f64::from(handle) / count);
                chainages.partition_point(|&it| it < chainage).min(line.len() - 1)
            };
            let mut handles: Vec<_> = (0..=count as u32).map(at).map(|at| (at, line[at])).collect();
            handles.dedup();
            return handles;
        }
        Feature::Lake(Lake { outline, .. })
        | Feature::ProtectedArea(ProtectedArea { outline, .. }) => outline.clone(),
        Feature::StraightRoad(road) => vec![road.from.xz(), road.to.xz()],
        Feature::Plot(Plot { position, .. }) | Feature::Pond(Pond { position, .. }) => {
            vec![position.xz()]
        }
        Feature::Stamp(stamp) => vec![stamp.position],
        Feature::Plant(Plant { position, .. }) => vec![*position],
    };
    points.into_iter().enumerate().collect()
}

/// The feature with one handle moved to a point on the ground. A line bends smoothly as far as the
/// handles on either side.
fn dragged(mut feature: Feature, handle: usize, to: DVec3) -> Option<Feature> {
    let handles = handles(&feature);
    let &(index, from) = handles.get(handle)?;
    match &mut feature {
        Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => {
            let (chainages, shift) = (chainages(line), to.xz() - from);
            // A long drag takes more of the line along, so that its bends stay gentle.
            let reach = (chainages[line.len() - 1] / handles.len() as f64)
                .max(HANDLE_SPACING)
                .max(2.5 * shift.length());
            for (point, chainage) in line.iter_mut().zip(&chainages) {
                *point += shift * falloff((chainage - chainages[index]).abs(), reach);
            }
        }
        Feature::Lake(Lake { outline, .. })
        | Feature::ProtectedArea(ProtectedArea { outline, .. }) => outline[index] = to.xz(),
        Feature::StraightRoad(road) => *[&mut road.from, &mut road.to][index] = to,
        Feature::Plot(Plot { position, .. }) | Feature::Pond(Pond { position, .. }) => {
            *position = to
        }
        Feature::Stamp(stamp) => stamp.position = to.xz(),
        Feature::Plant(plant) => plant.position = to.xz(),
    }
    Some(feature)
}

impl SelectTool {
    fn feature<'t>(&self, terrain: &'t Terrain) -> Option<(FeatureId, &'t Feature)> {
        self.selected.and_then(|id| Some((id, terrain.feature(id)?)))
    }

    /// Shows the Delete button, and removes the selected feature if that or the key is pressed.
    pub fn rows(&mut self, ui: &mut Ui, terrain: &mut ResMut<Terrain>) -> Result<(), ChangeError> {
        let selected = self.feature(terrain).map(|(id, _)| id);
        let is_typing = ui.memory(|memory| memory.focused().is_some());
        let is_pressed = !is_typing && ui.input(|input| input.key_pressed(Key::Delete));
        match selected.filter(|_| button_if(ui, true, "Delete", "Delete") || is_pressed) {
            Some(id) => terrain.remove_feature(id),
            None => Ok(()),
        }
    }

    /// Grabs the selected feature's nearest handle within `reach` metres of a click, or else selects
    /// the feature there.
    pub fn press(&mut self, terrain: &Terrain, place: DVec3, reach: f64) {
        let handles = self.feature(terrain).map(|(_, it)| handles(it)).unwrap_or_default();
        let distances = handles.iter().map(|(_, handle)| handle.distance(place.xz())).enumerate();
        let nearest =
            distances.filter(|(_, metres)| *metres < reach).min_by(|a, b| a.1.total_cmp(&b.1));
        self.drag = nearest.map(|(handle, _)| (handle, place));
        if self.drag.is_none() {
            self.selected = terrain.feature_at(terrain.to_local(place.xz()));
        }
    }

    pub fn drag_to(&mut self, place: DVec3) {
        self.drag.iter_mut().for_each(|(_, to)| *to = place);
    }

    /// Lays the feature as it has been dragged, as one undo step.
    pub fn release(&mut self, terrain: &mut ResMut<Terrain>) -> Result<(), ChangeError> {
        let moved = self.drag.and(self.selected).zip(self.preview(terrain));
        self.drag = None;
        moved.map_or(Ok(()), |(id, feature)| terrain.set_feature(id, feature))
    }

    fn preview(&self, terrain: &Terrain) -> Option<Feature> {
        let feature = self.feature(terrain)?.1.clone();
        match self.drag {
            Some((handle, to)) => dragged(feature, handle, to),
            None => Some(feature),
        }
    }

    /// The selected feature's handles as it is being dragged, as X and Z in `Transform` space.
    pub fn handles(&self, terrain: &Terrain) -> Vec<Vec2> {
        let handles = self.preview(terrain).map(|feature| handles(&feature)).unwrap_or_default();
        handles.into_iter().map(|(_, point)| terrain.to_local(point)).collect()
    }
}
