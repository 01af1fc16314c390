// The forward fragment shader of `FarShadowMaterial`: a `StandardMaterial` under the far shadows.

#import bevy_pbr::{decal::clustered::apply_decals, forward_io::{FragmentOutput, VertexOutput}, pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_diamond_square::{early_depth::is_hidden, far_shadow_map::far_shadow, shared_uniform::frame_data, surface_output::{forward_color, overlaid}}
#import bevy_diamond_square::{weather_local::climate_at, weather_surface::{air_at, fair_weather}}
#ifdef OIT_ENABLED
#import bevy_core_pipeline::oit::oit_draw
#endif

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    if is_hidden() {
        return FragmentOutput();
    }
#ifdef VISIBILITY_RANGE_DITHER
    pbr_functions::visibility_range_dither(in.position, in.visibility_range_dither);
#endif
    var pbr = pbr_input_from_standard_material(in, is_front);
    pbr.material.base_color = pbr_functions::alpha_discard(pbr.material, pbr.material.base_color);
    apply_decals(&pbr);
#ifdef TERRAIN_WEATHER
    let air = air_at(in.world_position.xyz, climate_at(in.world_position.xz));
#else
    let air = fair_weather().xy;
#endif
    let surface = overlaid(pbr, air, frame_data.overlay, in.world_position.xz, vec4(0.0), 0.0);
    let color = forward_color(surface, far_shadow(in.world_position.xyz), 0.0);
#ifdef OIT_ENABLED
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_RESERVED_BITS) != pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_OPAQUE {
        oit_draw(in.position, color);
        discard;
    }
#endif
    return FragmentOutput(color);
}
