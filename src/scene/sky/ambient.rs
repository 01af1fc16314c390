//! The ambient light, which fills in shade and night so that they can be played in.

use bevy::prelude::*;

use super::{lights::Managed, settings::Accepted};

/// The sine of the sun's elevation, and the sky's hue in sRGB and the light's brightness there.
const TABLE: [(f32, Srgba, f32); 5] = [
    (-0.15, Srgba::rgb(0.07, 0.11, 0.22), 600.0),
    (-0.03, Srgba::rgb(0.3, 0.32, 0.46), 900.0),
    (0.03, Srgba::rgb(0.8, 0.66, 0.58), 750.0),
    (0.18, Srgba::rgb(0.72, 0.76, 0.83), 850.0),
    (0.4, Srgba::rgb(0.66, 0.77, 0.9), 950.0),
];
/// How far the light off the ground pales that hue.
const PALING: f32 = 0.55;

/// The colour and the brightness, by the sine of the sun's elevation.
fn ambient_at(sun_height: f32) -> (Color, f32) {
    let above = TABLE.partition_point(|row| row.0 < sun_height).clamp(1, TABLE.len() - 1);
    let (low, high) = (TABLE[above - 1], TABLE[above]);
    let share = ((sun_height - low.0) / (high.0 - low.0)).clamp(0.0, 1.0);
    let hue = LinearRgba::from(low.1).mix(&high.1.into(), share).to_vec3();
    let color = (hue / hue.max_element()).lerp(Vec3::ONE, PALING);
    (LinearRgba::from_vec3(color).into(), low.2.lerp(high.2, share))
}

/// Sets `GlobalAmbientLight`, unless the game has.
pub(super) fn update(
    sky: Res<Accepted>,
    mut ambient: ResMut<GlobalAmbientLight>,
    mut managed: Local<Option<Managed<(Color, f32)>>>,
) {
    let values = |light: &GlobalAmbientLight| (light.color, light.brightness);
    let managed = managed.get_or_insert_with(|| Managed::new(values(&default())));
    (ambient.color, ambient.brightness) =
        managed.next(values(&ambient), ambient_at(sky.to_sun().y));
}
