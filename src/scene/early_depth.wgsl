// Restores the early depth test on Mesa's software driver. With MSAA, the driver tests depth before
// a fragment shader, but then runs the shader even if every sample has failed.

#define_import_path bevy_diamond_square::early_depth

#import bevy_pbr::mesh_view_bindings::view

// Whether the fragment has failed the depth test, so that its shader can return at once. On a GPU
// such a fragment is never shaded, and this is the constant `false`.
fn is_hidden() -> bool {
#ifdef TERRAIN_SOFTWARE_MSAA
    // The driver leaves a loop as soon as no sample is left. The bound is always 2, but must not be
    // a constant, or the loop would be unrolled.
    let bound = select(2u, 3u, view.exposure < 0.0);
    var turns = 0u;
    var has_repeated = false;
    for (; turns < bound; turns++) {
        has_repeated = turns > 0u;
    }
    return !has_repeated;
#else
    return false;
#endif
}
