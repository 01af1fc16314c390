//! Sets the ambient light by the time of day, so that shadows and night stay bright enough to play
//! in.

use bevy::prelude::*;

use super::{cloud_cover::CloudCover, overridable::Overridable, settings::ValidSkySettings};

/// Keyframes of the ambient light: the sine of the sun's elevation, the sky's hue in sRGB, and the
/// light's brightness.
const KEYFRAMES: [(f32, Srgba, f32); 5] = [
    (-0.15, Srgba::rgb(0.07, 0.11, 0.22), 600.0),
    (-0.03, Srgba::rgb(0.3, 0.32, 0.46), 900.0),
    (0.03, Srgba::rgb(0.8, 0.66, 0.58), 750.0),
    (0.18, Srgba::rgb(0.72, 0.76, 0.83), 850.0),
    (0.4, Srgba::rgb(0.66, 0.77, 0.9), 950.0),
];
/// How far the sky's hue is mixed towards white, to account for light that bounces off the ground.
const DESATURATION: f32 = 0.55;
/// How much of the ambient light a closed deck of cloud takes away.
const OVERCAST_DIMMING: f32 = 0.25;

/// The ambient light's colour and brightness. `sun_height` is the sine of the sun's elevation.
fn ambient_at(sun_height: f32) -> (Color, f32) {
    let above = KEYFRAMES.partition_point(|row| row.0 < sun_height).clamp(1, KEYFRAMES.len() - 1);
    let (low, high) = (KEYFRAMES[above - 1], KEYFRAMES[above]);
    let share = ((sun_height - low.0) / (high.0 - low.0)).clamp(0.0, 1.0);
    let hue = LinearRgba::from(low.1).mix(&high.1.into(), share).to_vec3();
    let color = (hue / hue.max_element()).lerp(Vec3::ONE, DESATURATION);
    (LinearRgba::from_vec3(color).into(), low.2.lerp(high.2, share))
}

/// Updates `GlobalAmbientLight` for the time of day and the clouds, unless the game has set that resource itself.
pub(super) fn update(
    (sky, cover): (Res<ValidSkySettings>, Option<Res<CloudCover>>),
    mut ambient: ResMut<GlobalAmbientLight>,
    mut managed: Local<Option<Overridable<(Color, f32)>>>,
) {
    if !sky.is_changed() && cover.is_none() {
        return;
    }
    let values = |light: &GlobalAmbientLight| (light.color, light.brightness);
    let managed = managed.get_or_insert_with(|| Overridable::new(values(&default())));
    let (color, brightness) = ambient_at(sky.to_sun().y);
    let dimming = 1.0 - OVERCAST_DIMMING * cover.map_or(0.0, |cover| cover.overcast);
    let next = managed.next(values(&ambient), (color, brightness * dimming));
    if next != values(&ambient) {
        (ambient.color, ambient.brightness) = next;
    }
}
