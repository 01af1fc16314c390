// Reads plants and the vertices of their models from the table. `batch/records.rs` writes them.

#define_import_path bevy_diamond_square::plant_table

@group(#{MATERIAL_BIND_GROUP}) @binding(103) var plant_table: texture_2d_array<u32>;

const RECORDS_IN_A_ROW = 64u;
const ROWS_IN_A_SLICE = 1024u;
// The vertices that can point at one record.
const PIECE = 256u;
// A scale lies within this many doublings of 1.
const OCTAVES = 12.0;
const TAU = 6.2831853;

// What every plant has.
struct Plant {
    // From the corner of its tile.
    root: vec3<f32>,
    tint: vec3<f32>,
    // From 0 to 1: when it sways, and how soon it fades.
    luck: f32,
    is_first_band: bool,
    is_last_band: bool,
}

struct Picture {
    // Its radius and its height in metres.
    size: vec2<f32>,
    ground_color: vec3<f32>,
    rank: f32,
    // Radians about Y.
    turn: f32,
    number: f32,
    // 0 on a plant that keeps its own colour and stands still, or else 1.
    is_built_in: f32,
}

// A vertex of a model, as it is on one plant.
struct PlantVertex {
    // From the root.
    offset: vec3<f32>,
    normal: vec3<f32>,
    uv: vec2<f32>,
    color: vec3<f32>,
    alpha: f32,
    // Metres by which a breeze moves it.
    sway: f32,
    openness: f32,
    is_leaf: bool,
}

fn texel(place: u32, part: u32) -> vec4<u32> {
    let row = place / RECORDS_IN_A_ROW;
    let at = vec2(2u * (place % RECORDS_IN_A_ROW) + part, row % ROWS_IN_A_SLICE);
    return textureLoad(plant_table, vec2<i32>(at), i32(row / ROWS_IN_A_SLICE), 0);
}

fn color_of(word: u32) -> vec3<f32> {
    let roots = unpack4x8unorm(word).rgb * (255.0 / 128.0);
    return roots * roots;
}

fn radians_of(word: u32) -> f32 {
    return f32(word & 0xffffu) * (TAU / 65536.0);
}

// The unit vector that points up, and has these parts along X and Z.
fn upwards(level: vec2<f32>) -> vec3<f32> {
    return vec3(level.x, sqrt(saturate(1.0 - dot(level, level))), level.y);
}

// Turns about Y, and then tips Y over to `up` by the shortest way.
fn orientation(turn: f32, up: vec3<f32>) -> mat3x3<f32> {
    let away = vec3(up.x / (1.0 + up.y), 1.0, up.z / (1.0 + up.y));
    let x = vec3(1.0, 0.0, 0.0) - away * up.x;
    let z = vec3(0.0, 0.0, 1.0) - away * up.z;
    return mat3x3(x * cos(turn) - z * sin(turn), up, z * cos(turn) + x * sin(turn));
}

fn plant_at(pointer: u32) -> Plant {
    let words = texel(pointer / PIECE, 0u);
    let flags = words.w >> 24u;
    return Plant(bitcast<vec3<f32>>(words.xyz), color_of(words.w), f32(flags & 63u) / 63.0, (flags & 64u) != 0u, (flags & 128u) != 0u);
}

fn picture_at(pointer: u32) -> Picture {
    let words = texel(pointer / PIECE, 1u);
    let root_of_rank = unpack4x8unorm(words.z).a;
    let number = f32((words.w >> 16u) & 0xffu);
    return Picture(bitcast<vec2<f32>>(words.xy), color_of(words.z), root_of_rank * root_of_rank, radians_of(words.w), number, f32(words.w >> 24u));
}

// Which corner of its picture a vertex is, from -1 to 1.
fn corner_at(pointer: u32) -> vec2<f32> {
    return 2.0 * vec2(f32(pointer & 1u), f32((pointer >> 1u) & 1u)) - 1.0;
}

fn vertex_at(pointer: u32, tint: vec3<f32>) -> PlantVertex {
    let pose = texel(pointer / PIECE, 1u);
    let rotation = orientation(radians_of(pose.y), upwards(unpack2x16snorm(pose.x)));
    let scale = exp2(OCTAVES * unpack2x16snorm(pose.z));
    let place = bitcast<vec4<f32>>(texel(pose.w + pointer % PIECE, 0u));
    let look = texel(pose.w + pointer % PIECE, 1u);
    let normal = unpack4x8snorm(look.z);

    var out: PlantVertex;
    out.offset = rotation * (place.xyz * scale.xyx);
    out.sway = place.w * scale.y;
    out.normal = select(rotation * normal.xyz, upwards(unpack4x8snorm(pose.y).zw), (look.z & 0xffffffu) == 0u);
    out.openness = normal.w;
    out.uv = bitcast<vec2<f32>>(look.xy);
    out.is_leaf = (look.w >> 31u) != 0u;
    out.alpha = f32((look.w >> 24u) & 127u) / 127.0;
    out.color = color_of(look.w) * select(vec3(1.0), tint, out.is_leaf);
    return out;
}
