// Samples the clipmaps of shadow heights. Ground and plants do so for each vertex, since their
// fragment shaders have no texture binding to spare.

#define_import_path bevy_diamond_square::far_shadow_map

#import bevy_diamond_square::shared_uniform::frame_data

@group(#{MATERIAL_BIND_GROUP}) @binding(111) var far_shadow_map: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(112) var far_shadow_sampler: sampler;

// The number of levels per viewer. Must match `shared_uniform.rs`.
const LEVELS = 4u;
// A level is sampled within these fractions of its size: from its viewer, so that nothing changes
// when the level is recentred, and from its centre, in case that is late.
const REACH = vec2(0.43, 0.495);
// The fraction of its reach at which a level starts to fade into the next.
const FADE_START = 0.8;
// The result for a place that no level covers.
const LIT = vec2(200.0, 50.0);

// X: how many metres `place` is above the shadow of the land. Y: half of the penumbra's height.
// Both can be interpolated across a triangle.
fn far_shadow(place: vec3<f32>) -> vec2<f32> {
#ifdef TERRAIN_FAR_SHADOWS
    return sample_levels(place);
#else
    return LIT;
#endif
}

fn sample_levels(place: vec3<f32>) -> vec2<f32> {
    var first = 0u;
    var nearest = 1e30;
    for (var viewer = 0u; viewer < frame_data.far_shadow_viewers; viewer++) {
        let metres = distance(frame_data.far_shadows[viewer * LEVELS].focus, place.xz);
        if metres < nearest && frame_data.far_shadows[viewer * LEVELS].size.x > 0.0 {
            first = viewer * LEVELS;
            nearest = metres;
        }
    }
    var sum = vec2(0.0);
    var left = 1.0;
    for (var step = 1u; step <= LEVELS && left > 0.0 && nearest < 1e30; step++) {
        let index = first + LEVELS - step;
        let level = frame_data.far_shadows[index];
        let offset = (place.xz - level.centre) / level.size;
        let edges = vec2(length((place.xz - level.focus) / level.size), max(abs(offset.x), abs(offset.y))) / REACH;
        let weight = left * (1.0 - smoothstep(FADE_START, 1.0, max(edges.x, edges.y)));
        if weight > 0.0 {
            let texel = textureSampleLevel(far_shadow_map, far_shadow_sampler, offset + 0.5, index, 0.0).xy;
            sum += weight * vec2(place.y - level.base - texel.x, texel.y);
            left -= weight;
        }
    }
    return sum + left * LIT;
}
