// Reads the encoding that pack.rs writes.

/**
 * @param {string} base64
 * @returns {Promise<Uint8Array>}
 */
export async function inflate(base64) {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

export class Reader {
  #bytes;
  #at = 0;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
  }

  #number() {
    for (let number = 0, shift = 0; ; shift += 7) {
      const byte = this.#bytes[this.#at++];
      number |= (byte & 0x7f) << shift;
      if (!(byte & 0x80)) return number;
    }
  }

  column() {
    const column = new Int32Array(this.#number());
    for (let index = 0, value = 0; index < column.length; index++) {
      const step = this.#number();
      value += (step >>> 1) ^ -(step & 1);
      column[index] = value;
    }
    return column;
  }

  /** All that follows the last column. Text 0 is empty. */
  texts() {
    return new TextDecoder().decode(this.#bytes.subarray(this.#at)).split("\n");
  }
}
