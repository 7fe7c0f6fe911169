// WebGL2 with its bookkeeping done.

/** @typedef {Record<string, number | number[] | Float32Array>} Uniforms */
/** @typedef {{ position: Float32Array, rest?: Float32Array, normal?: Float32Array, value?: Float32Array }} Vertices */

/** In the order of their locations. */
const ATTRIBUTES = /** @type {const} */ (["position", "rest", "normal", "value"]);

export class Program {
  /** @param {WebGL2RenderingContext} gl @param {string[]} sources */
  constructor(gl, sources) {
    const program = gl.createProgram();
    const logs = [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].map((stage, index) => {
      const shader = /** @type {WebGLShader} */ (gl.createShader(stage));
      gl.shaderSource(shader, `#version 300 es\nprecision highp float;\n${sources[index]}`);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return gl.getShaderInfoLog(shader);
    });
    ATTRIBUTES.forEach((name, location) => gl.bindAttribLocation(program, location, name));
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS) && !gl.isContextLost()) {
      throw new Error(`a shader does not compile: ${logs.join("")}${gl.getProgramInfoLog(program)}`);
    }
    this.gl = gl;
    this.program = program;
    this.uniforms = Array.from({ length: gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS) }, (_, index) => {
      const { name, type } = /** @type {WebGLActiveInfo} */ (gl.getActiveUniform(program, index));
      return { name: name.replace("[0]", ""), type, location: gl.getUniformLocation(program, name) };
    });
  }

  /** Takes those of the values that it has a use for. @param {Uniforms} values */
  use(values) {
    const { gl } = this;
    gl.useProgram(this.program);
    for (const { name, type, location } of this.uniforms) {
      const value = values[name];
      if (typeof value === "number") gl.uniform1f(location, value);
      else if (!value?.length) continue;
      else if (type === gl.FLOAT_MAT4) gl.uniformMatrix4fv(location, false, value);
      else if (type === gl.FLOAT_VEC4) gl.uniform4fv(location, value);
      else gl.uniform3fv(location, value);
    }
  }
}

/** Buffers that are filled again only when they are given another array. */
export class Batch {
  /** @param {WebGL2RenderingContext} gl @param {number} mode */
  constructor(gl, mode) {
    this.gl = gl;
    this.mode = mode;
    this.array = gl.createVertexArray();
    /** @type {{ buffer: WebGLBuffer, data?: Float32Array | Uint32Array }[]} */
    this.slots = Array.from({ length: ATTRIBUTES.length + 1 }, () => ({ buffer: gl.createBuffer() }));
  }

  /** @param {number} target @param {number} index @param {Float32Array | Uint32Array} data */
  #fill(target, index, data) {
    const slot = this.slots[index];
    this.gl.bindBuffer(target, slot.buffer);
    if (slot.data !== data) this.gl.bufferData(target, (slot.data = data), this.gl.DYNAMIC_DRAW);
  }

  /** @param {Vertices} vertices @param {Uint32Array} [indices] */
  draw(vertices, indices) {
    const { gl } = this;
    gl.bindVertexArray(this.array);
    ATTRIBUTES.forEach((name, location) => {
      const data = vertices[name];
      if (!data) return gl.disableVertexAttribArray(location);
      this.#fill(gl.ARRAY_BUFFER, location, data);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, name === "value" ? 1 : 3, gl.FLOAT, false, 0, 0);
    });
    if (!indices) return gl.drawArrays(this.mode, 0, vertices.position.length / 3);
    this.#fill(gl.ELEMENT_ARRAY_BUFFER, ATTRIBUTES.length, indices);
    gl.drawElements(this.mode, indices.length, gl.UNSIGNED_INT, 0);
  }
}
