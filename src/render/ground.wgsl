// `StandardMaterial`'s shading, with bumps and speckles finer than the vertices.

#import bevy_pbr::{pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_pbr::decal::clustered::apply_decals
#import bevy_diamond_square::bindings::{Spot, grain, terrain}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::{VertexOutput, FragmentOutput}, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::forward_io::{VertexOutput, FragmentOutput}
#endif

@fragment
fn fragment(vertex: VertexOutput, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    // Multisampling reads a triangle seen edge on far outside its corners.
    var in = vertex;
    in.color = saturate(in.color);
    var pbr = pbr_input_from_standard_material(in, is_front);

    // The grain lies on whichever axis plane the ground faces most, so that cliffs do not stretch
    // it.
    let facing = abs(normalize(in.world_normal));
    let is_wall = facing.y < 0.6;
    let across = select(vec3(1.0, 0.0, 0.0), vec3(0.0, 0.0, 1.0), is_wall && facing.x > facing.z);
    let along = select(vec3(0.0, 0.0, 1.0), vec3(0.0, 1.0, 0.0), is_wall);
    let plane = mat2x3(across, along);
    let place = vec3(in.uv.x, in.world_position.y, in.uv.y);
    // On a wall it is drawn out into beds of rock.
    let beds = select(vec2(1.0), vec2(0.5, 1.25), is_wall);
    let spot = Spot(place * plane * beds, dpdx(place) * plane * beds, dpdy(place) * plane * beds);

    // Each scale shows only where its bumps are smaller than the mesh's cells.
    let metres_per_pixel = length(fwidth(place));
    let bumps = grain(spot, 4.0)
        + grain(spot, 64.0) * (0.6 + 0.4 * smoothstep(0.05, 0.8, metres_per_pixel))
        + grain(spot, 1024.0) * smoothstep(1.0, 10.0, metres_per_pixel);
    // Cliffs and dark forest are rough; level meadows, sand and snow are smooth.
    let lightness = dot(in.color.rgb, vec3(0.3, 0.6, 0.1));
    let is_cliff = 1.0 - smoothstep(0.65, 0.9, facing.y);
    let is_dark = 1.0 - smoothstep(0.04, 0.09, lightness);
    let rough = max(is_cliff, is_dark) * (1.0 - smoothstep(0.3, 0.8, lightness));
    // Light that has gone through some metres of sea no longer shows the shape of the bed.
    let seen = exp2(-0.35 * max(terrain.sea_level - in.world_position.y, 0.0));
    let strength = terrain.grain_strength * mix(0.35, 1.0, rough) * seen;
    pbr.N = normalize(mix(vec3(0.0, 1.0, 0.0), pbr.N, seen) - 0.75 * strength * (plane * bumps.xy));
    // Rises are paler and drier than dips.
    let tint = exp2(vec3(0.9, 0.7, 0.75) * strength * bumps.z);
    let color = pbr.material.base_color * vec4(tint, 1.0);
    pbr.material.base_color = pbr_functions::alpha_discard(pbr.material, color);
    apply_decals(&pbr);

#ifdef PREPASS_PIPELINE
    return deferred_output(in, pbr);
#else
    var lit = pbr.material.base_color;
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        lit = pbr_functions::apply_pbr_lighting(pbr);
    }
    return FragmentOutput(pbr_functions::main_pass_post_lighting_processing(pbr, lit));
#endif
}
