// The programs. Colours come out premultiplied, over a page that gives the background.

/** The most solids that the supports and loads are tinted by. */
export const MOST_SOLIDS = 48;

const PLACED = `
  in vec3 position, rest, normal;
  in float value;
  uniform mat4 view;
  out vec3 vPosition, vRest, vNormal;
  out float vValue;
  void main() {
    gl_Position = view * vec4(position, 1.0);
    vPosition = position; vRest = rest; vNormal = normal; vValue = value;
  }`;

const SURFACE = `
  in vec3 vPosition, vRest, vNormal;
  in float vValue;
  uniform vec4 plane, cursor, solidA[${MOST_SOLIDS}], solidB[${MOST_SOLIDS}];
  uniform vec3 eye, right, top, plain, cursorTint, palette[9];
  uniform float range, faceted, hollow, opacity, size, margin, solids;
  out vec4 colour;

  float solidDistance(int kind, vec3 a, vec3 b, float radius) {
    if (kind == 0) { vec3 beyond = max(a - vRest, vRest - b); return max(beyond.x, max(beyond.y, beyond.z)); }
    if (kind == 1) return distance(vRest, a) - radius;
    vec3 axis = normalize(b - a);
    float height = dot(vRest - a, axis);
    return max(distance(vRest, a + height * axis) - radius, max(-height, height - distance(a, b)));
  }

  // How far the point is within a support, and within a load. A region's last solid says which it is.
  vec2 within(float pixel) {
    vec2 cover = vec2(0.0);
    float region = 1e30;
    for (int index = 0; index < int(solids); index++) {
      int code = int(solidB[index].w), op = code >> 2 & 3, role = code >> 4;
      float own = solidDistance(code & 3, solidA[index].xyz, solidB[index].xyz, solidA[index].w);
      region = op == 0 ? min(region, own) : max(region, op == 1 ? -own : own);
      if (role == 0) continue;
      cover = max(cover, vec2(role == 1, role == 2) * clamp(0.5 + (margin - region) / min(pixel, margin), 0.0, 1.0));
      region = 1e30;
    }
    return cover;
  }

  void main() {
    vec3 dx = dFdx(vPosition) / size, dy = dFdy(vPosition) / size;
    float pixel = size * max(length(dx), length(dy));
    float phase = (vRest.x + vRest.y + vRest.z) / size * 55.0, blur = fwidth(phase);
    if (dot(vec4(vRest, 1.0), plane) > 0.0) discard;
    if (hollow > 0.0 && !gl_FrontFacing) { colour = vec4(0.6, 0.63, 0.68, 1.0); return; }

    vec3 toEye = normalize(eye - vPosition), back = cross(right, top);
    vec3 n = normalize(faceted > 0.0 ? cross(dx, dy) : gl_FrontFacing ? vNormal : -vNormal);
    float level = 8.0 * clamp(vValue / range, 0.0, 1.0);
    int low = min(int(level), 7);
    vec3 base = range > 0.0 ? mix(palette[low], palette[low + 1], level - float(low)) : plain;

    // Over a field a region is only hatched, so that the field can still be read.
    vec2 cover = within(pixel);
    float stripe = smoothstep(-blur, blur, abs(fract(phase) - 0.5) - 0.36);
    cover *= range > 0.0 ? 0.6 * stripe : 0.62 + 0.2 * stripe;
    base = mix(base, range > 0.0 ? vec3(1.0) : vec3(0.22, 0.44, 0.9), cover.x);
    base = mix(base, vec3(0.96, 0.42, 0.16), cover.y);
    float rim = (distance(vPosition, cursor.xyz) - cursor.w) / pixel;
    if (cursor.w > 0.0) base = mix(base, cursorTint, max(0.22 * step(rim, 0.0), 1.0 - smoothstep(0.4, 1.6, abs(rim))));

    // The lights move with the camera, and add up to about one, so that a colour matches its legend.
    vec3 key = normalize(0.65 * top - 0.45 * right + 0.7 * back), fill = normalize(0.8 * right - 0.2 * top + 0.5 * back);
    float light = 0.34 + 0.1 * dot(n, top) + 0.66 * max(dot(n, key), 0.0) + 0.22 * max(dot(n, fill), 0.0);
    float sheen = 0.015 * max(dot(n, key), 0.0) + 0.05 * pow(max(dot(n, normalize(key + toEye)), 0.0), 28.0) + 0.05 * pow(1.0 - abs(dot(n, toEye)), 3.0);
    colour = opacity * vec4(sqrt(base * base * light + sheen), 1.0);
  }`;

const FLAT = `
  in vec3 vRest;
  uniform vec4 plane, tint;
  out vec4 colour;
  void main() {
    if (dot(vec4(vRest, 1.0), plane) > 0.0) discard;
    colour = vec4(tint.rgb, 1.0) * tint.a;
  }`;

const POINT_PLACED = `
  in vec3 position, rest;
  in float value;
  uniform mat4 view;
  uniform float diameter;
  out vec3 vRest;
  void main() {
    gl_Position = view * vec4(position, 1.0);
    gl_PointSize = max(1.5, diameter * pow(value, 1.0 / 3.0) / gl_Position.w);
    vRest = rest;
  }`;

const POINT = `
  in vec3 vRest;
  uniform vec4 plane;
  out vec4 colour;
  void main() {
    vec2 offset = 2.0 * gl_PointCoord - 1.0;
    if (dot(vec4(vRest, 1.0), plane) > 0.0 || dot(offset, offset) > 1.0) discard;
    colour = vec4(vec3(0.95, 0.33, 0.25) * (1.05 - 0.35 * length(offset + 0.35)), 1.0);
  }`;

// Seen from above, in the ground's own square. What is higher casts less.
const SHADOW_PLACED = `
  in vec3 position;
  uniform vec3 centre, side, front, up;
  out float vHeight;
  void main() {
    gl_Position = vec4(dot(position - centre, side), dot(position - centre, front), 0.0, 1.0);
    vHeight = dot(position - centre, up);
  }`;

const SHADOW = `
  in float vHeight;
  out vec4 colour;
  void main() { colour = vec4(0.55 * exp(-3.0 * abs(vHeight)) + 0.45 * exp(-30.0 * abs(vHeight))); }`;

const GROUND = `
  in vec3 vRest;
  uniform sampler2D shadow;
  out vec4 colour;
  void main() {
    vec2 at = vRest.xy, grid = 14.0 * at, gap = abs(fract(grid + 0.5) - 0.5) / fwidth(grid);
    float fade = 1.0 - smoothstep(0.25, 1.0, length(at)), dark = 0.0;
    for (int tap = 0; tap < 4; tap++) dark += textureLod(shadow, 0.5 * at + 0.5 + 0.008 * (vec2(tap & 1, tap >> 1) - 0.5), 2.0).r;
    float line = fade * (0.07 + 0.2 * (1.0 - min(min(gap.x, gap.y), 1.0)));
    dark *= 0.11 * (1.0 - smoothstep(0.85, 1.0, length(at)));
    colour = vec4(vec3(0.5, 0.54, 0.6) * line * (1.0 - dark), line + dark - line * dark);
  }`;

/** Each as its vertex and its fragment shader. */
export const PROGRAMS = {
  surface: [PLACED, SURFACE],
  flat: [PLACED, FLAT],
  point: [POINT_PLACED, POINT],
  shadow: [SHADOW_PLACED, SHADOW],
  ground: [PLACED, GROUND],
};
