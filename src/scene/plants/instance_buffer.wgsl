// Vertex pulling: unpacks plant instances and model vertices from the instance buffer, a texture
// array. `batch/records.rs` packs the records.

#define_import_path bevy_diamond_square::plant_instance_buffer

@group(#{MATERIAL_BIND_GROUP}) @binding(103) var plant_instances: texture_2d_array<u32>;

const RECORDS_PER_ROW = 64u;
const ROWS_PER_SLICE = 1024u;
// Scales are stored as base-2 logarithms, from minus this value to plus this value.
const MAX_LOG_SCALE = 12.0;
const TAU = 6.2831853;

// A GPU instance: a run of plants that share a geometry. `drawing/culling.rs` packs it.
struct Cluster {
    // The X and Z of the minimum corner of the plants' tile.
    @location(0) corner: vec2<f32>,
    // X: the first plant's record, over a byte with the number of plants. Y: the record of the
    // model's first vertex, over a byte with the bits of a vertex index that select the vertex. Z:
    // the LOD band's near and far edge in metres, in 16 bits each. W: 1 in the plants' last band.
    @location(1) words: vec4<u32>,
}

// What one vertex of a cluster refers to.
struct VertexRecords {
    plant: u32,
    // For an impostor, the number of the quad's corner.
    vertex: u32,
    // A cluster may have fewer plants than its geometry has copies.
    exists: bool,
}

// The instance data that meshes and impostors both have.
struct PlantInstance {
    // The position of the plant's origin, relative to its tile's corner.
    root: vec3<f32>,
    tint: vec3<f32>,
    // A random value from 0 to 1 that offsets the plant's wind sway and its fade-out distance.
    random_phase: f32,
}

struct ImpostorInstance {
    // The plant's radius and height in metres.
    size: vec2<f32>,
    ground_color: vec3<f32>,
    rank: f32,
    // The plant's yaw, in radians about Y.
    turn: f32,
    // Eight times the pair of slices, plus 0 for the whole of each or 1 to 4 for a quarter.
    slot: f32,
    // The same for the plant without its leaves.
    bare_slot: f32,
    // 1 on a built-in plant. 0 on a custom one, whose impostor neither sways nor takes the ground's
    // colour.
    is_built_in: f32,
}

// A model vertex with one instance's rotation and scale applied.
struct PlantVertex {
    // The vertex's offset from the plant's origin, in metres.
    offset: vec3<f32>,
    normal: vec3<f32>,
    uv: vec2<f32>,
    color: vec3<f32>,
    // On a built-in leaf: the fraction of the leaves that have fallen when this one does, or 0.
    alpha: f32,
    // How far a breeze moves the vertex, in metres.
    sway: f32,
    ambient: f32,
    is_leaf: bool,
}

// One of the two texels (`part` 0 or 1) of the record at index `place`.
fn texel(place: u32, part: u32) -> vec4<u32> {
    let row = place / RECORDS_PER_ROW;
    let at = vec2(2u * (place % RECORDS_PER_ROW) + part, row % ROWS_PER_SLICE);
    return textureLoad(plant_instances, vec2<i32>(at), i32(row / ROWS_PER_SLICE), 0);
}

fn unpack_color(word: u32) -> vec3<f32> {
    let roots = unpack4x8unorm(word).rgb * (255.0 / 128.0);
    return roots * roots;
}

fn unpack_yaw(word: u32) -> f32 {
    return f32(word & 0xffffu) * (TAU / 65536.0);
}

// Reconstructs an upward unit vector from its X and Z.
fn upwards(level: vec2<f32>) -> vec3<f32> {
    return vec3(level.x, sqrt(saturate(1.0 - dot(level, level))), level.y);
}

// A rotation by `turn` radians about Y, followed by the shortest rotation from Y to `up`.
fn orientation(turn: f32, up: vec3<f32>) -> mat3x3<f32> {
    let tilt = vec3(up.x / (1.0 + up.y), 1.0, up.z / (1.0 + up.y));
    let x = vec3(1.0, 0.0, 0.0) - tilt * up.x;
    let z = vec3(0.0, 0.0, 1.0) - tilt * up.z;
    return mat3x3(x * cos(turn) - z * sin(turn), up, z * cos(turn) + x * sin(turn));
}

fn records_of(cluster: Cluster, index: u32) -> VertexRecords {
    let firsts = cluster.words.xy >> vec2(8u);
    let bits = cluster.words.y & 0xffu;
    let copy = index >> bits;
    let count = cluster.words.x & 0xffu;
    return VertexRecords(firsts.x + min(copy, count - 1u), firsts.y + index - (copy << bits), copy < count);
}

fn plant_at(records: VertexRecords) -> PlantInstance {
    let words = texel(records.plant, 0u);
    return PlantInstance(bitcast<vec3<f32>>(words.xyz), unpack_color(words.w), f32(words.w >> 24u) / 255.0);
}

fn impostor_at(records: VertexRecords) -> ImpostorInstance {
    let words = texel(records.plant, 1u);
    let root_of_rank = unpack4x8unorm(words.z).a;
    let slots = vec2<f32>(vec2(words.w >> 16u, words.y) & vec2(0x3ffu));
    return ImpostorInstance(bitcast<vec2<f32>>(words.xy), unpack_color(words.z), root_of_rank * root_of_rank, unpack_yaw(words.w), slots.x, slots.y, f32(words.w >> 31u));
}

// The plant's row in the table of species.
fn species_at(records: VertexRecords) -> u32 {
#ifdef PLANT_IMPOSTOR
    return texel(records.plant, 1u).x & 0xffu;
#else
    return texel(records.plant, 1u).w;
#endif
}

// The corner of the impostor billboard that a vertex is at, from -1 to 1 on each axis.
fn corner_at(records: VertexRecords) -> vec2<f32> {
    return 2.0 * vec2(f32(records.vertex & 1u), f32(records.vertex >> 1u)) - 1.0;
}

fn vertex_at(records: VertexRecords) -> PlantVertex {
    let pose = texel(records.plant, 1u);
    let rotation = orientation(unpack_yaw(pose.y), upwards(unpack2x16snorm(pose.x)));
    let scale = exp2(MAX_LOG_SCALE * unpack2x16snorm(pose.z));
    let place = bitcast<vec4<f32>>(texel(records.vertex, 0u));
    let attribute_words = texel(records.vertex, 1u);
    let normal = unpack4x8snorm(attribute_words.z);

    var out: PlantVertex;
    out.offset = rotation * (place.xyz * scale.xyx);
    out.sway = place.w * scale.y;
    out.normal = select(rotation * normal.xyz, upwards(unpack4x8snorm(pose.y).zw), (attribute_words.z & 0xffffffu) == 0u);
    out.ambient = normal.w;
    out.uv = bitcast<vec2<f32>>(attribute_words.xy);
    out.is_leaf = (attribute_words.w >> 31u) != 0u;
    out.alpha = f32((attribute_words.w >> 24u) & 127u) / 127.0;
    out.color = unpack_color(attribute_words.w);
    return out;
}
