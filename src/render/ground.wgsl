// `StandardMaterial`'s shading, with bumps and speckles finer than the vertices.

#import bevy_pbr::{pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_pbr::decal::clustered::apply_decals
#import bevy_diamond_square::bindings::{grain, terrain}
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

    // Each scale shows only where its bumps are smaller than the mesh's cells.
    let metres_per_pixel = length(fwidth(in.world_position.xyz));
    let bumps = grain(in.uv, 4.0)
        + grain(in.uv, 64.0) * (0.35 + 0.65 * smoothstep(0.05, 0.8, metres_per_pixel))
        + grain(in.uv, 1024.0) * smoothstep(1.0, 10.0, metres_per_pixel);
    // Cliffs and dark forest are rough; level meadows, sand and snow are smooth.
    let steep = smoothstep(0.9, 0.65, normalize(in.world_normal).y);
    let lightness = dot(in.color.rgb, vec3(0.3, 0.6, 0.1));
    let rough = max(steep, smoothstep(0.09, 0.04, lightness)) * smoothstep(0.8, 0.3, lightness);
    let strength = terrain.grain_strength * mix(0.3, 1.0, rough);
    pbr.N = normalize(pbr.N - 0.8 * strength * vec3(bumps.x, 0.0, bumps.y));
    let color = pbr.material.base_color * vec4(vec3(exp2(0.7 * strength * bumps.z)), 1.0);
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
