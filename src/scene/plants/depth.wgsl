// The plants' depth-only fragment shader, which runs in the main pass before the ground is drawn.
// Its alpha selects the covered MSAA samples.

#import bevy_diamond_square::{early_depth::is_hidden, plant_io::PlantVaryings, plant_sampling::{is_shown, opacity, surface}}

@fragment
fn fragment(in: PlantVaryings) -> @location(0) vec4<f32> {
    if is_hidden() {
        return vec4(0.0);
    }
    let alpha = opacity(in, surface(in));
#ifdef PLANT_ALPHA_TO_COVERAGE
    let edge = saturate((alpha - in.fade_and_ambient.w) / max(fwidth(alpha), 0.01) + 0.5);
    // Alpha to coverage gives both LOD bands the same samples, so in a crossfade one band becomes
    // opaque before the other starts to fade.
    let band_alpha = saturate(2.0 * (in.fade_and_ambient.y - in.fade_and_ambient.x));
    return vec4(band_alpha * select(1.0, edge, in.fade_and_ambient.w > 0.0));
#else
    if !is_shown(in, alpha) {
        discard;
    }
    return vec4(1.0);
#endif
}
