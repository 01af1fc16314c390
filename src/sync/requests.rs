//! Checks a client's change against the server's limits, and translates its provisional ids.

use bevy::math::DVec2;

use super::{interest::Interest, settings::TerrainServer};
use crate::{
    land::{
        edit::Edit,
        feature::{Feature, FeatureId, LaidFeature, Lake, ProtectedArea, River},
        road::Road,
    },
    lattice::{LatticeRect, bounding_box},
    terrain::{
        Terrain,
        features::{Change, ChangeError},
    },
};

/// Replaces the id of the feature that a change names, if `real` knows another.
pub(super) fn translate(change: &mut Change, real: impl Fn(FeatureId) -> Option<FeatureId>) {
    match change {
        Change::SetFeature(id, _) | Change::RemoveFeature(id) => *id = real(*id).unwrap_or(*id),
        Change::Edit(Edit::Remove { id } | Edit::Restore { id })
        | Change::ContinueEdit(Edit::Remove { id } | Edit::Restore { id }) => {
            *id = real(FeatureId::of_instance(*id)).map_or(*id, FeatureId::instance_id);
        }
        _ => {}
    }
}

/// The rectangles of samples that a client's change covers, or the reason to refuse the change.
pub(super) fn checked_areas(
    change: &Change,
    terrain: &Terrain,
    limits: &TerrainServer,
    interest: &Interest,
) -> Result<Vec<LatticeRect>, String> {
    let cell_size = terrain.cell_size();
    let of_feature = |feature: &Feature| -> Result<[DVec2; 2], String> {
        let points = match feature {
            Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => line,
            Feature::Lake(Lake { outline, .. })
            | Feature::ProtectedArea(ProtectedArea { outline, .. }) => outline,
            _ => &Vec::new(),
        };
        // A line that zigzags takes long to lay, however small its area is.
        let cells: f64 = points
            .array_windows()
            .map(|[a, b]| (a.distance(*b) / cell_size.min_element()).max(1.0))
            .sum();
        if cells > 4.0 * f64::from(limits.max_change_cells) {
            return Err(format!(
                "the line is {cells:.0} cells long, which is more than the server allows"
            ));
        }
        feature.validate(cell_size).map_err(|error| error.to_string())?;
        Ok(LaidFeature::new(feature.clone()).area(cell_size))
    };
    let of_id = |&id: &FeatureId| {
        of_feature(terrain.feature(id).ok_or_else(|| ChangeError::NoSuchFeature(id).to_string())?)
    };
    let areas = match change {
        Change::Edit(edit) | Change::ContinueEdit(edit) => {
            vec![match (*edit, Feature::of_edit(*edit)) {
                (_, Some(feature)) => of_feature(&feature)?,
                (Edit::Remove { id } | Edit::Restore { id }, _) => {
                    [terrain
                        .place_of_instance(id)
                        .ok_or("none of the world's layers has such an instance here")?;
                        2]
                }
                _ => {
                    edit.validate().map_err(|error| error.to_string())?;
                    bounding_box(edit.area(cell_size.max_element()).into_iter().flatten())
                }
            }]
        }
        Change::AddFeature(feature) => vec![of_feature(feature)?],
        Change::SetFeature(id, feature) => vec![of_id(id)?, of_feature(feature)?],
        Change::RemoveFeature(id) => vec![of_id(id)?],
        Change::Clear => return Err("only the server can clear the world".into()),
        Change::Undo | Change::Redo => Vec::new(),
    };
    let checked = |[min, max]: [DVec2; 2]| {
        let (cells, most) =
            (((max - min) / cell_size).max_element().ceil(), limits.max_change_cells);
        let (area, [first, last]) = (terrain.patch_grid().samples_in([min, max]), terrain.limits());
        if cells > most.into() {
            Err(format!("the change is {cells} cells across, and the server allows {most}"))
        } else if area[1].cmplt(first).any() || area[0].cmpgt(last).any() {
            Err("the change lies outside the world".into())
        } else if !interest.covers(area, terrain) {
            Err("the change is too far from the client's viewers".into())
        } else {
            Ok(area)
        }
    };
    areas.into_iter().map(checked).collect()
}
