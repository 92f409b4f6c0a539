(** SHA-256, after FIPS 180-4. A word is the low 32 bits of an [int]. *)

let word (x : int) : int = x land 0xffff_ffff

(** The word twice, so that a shift rotates it. That leaves rubbish above the low 32 bits, which [word] clears. *)
let twice (x : int) : int = x lor (x lsl 32)

(** The first 32 bits of the fractions of the cube roots of the first 64 primes. *)
let round_constants : int array =
  [|
    0x428a2f98; 0x71374491; 0xb5c0fbcf; 0xe9b5dba5; 0x3956c25b; 0x59f111f1; 0x923f82a4; 0xab1c5ed5;
    0xd807aa98; 0x12835b01; 0x243185be; 0x550c7dc3; 0x72be5d74; 0x80deb1fe; 0x9bdc06a7; 0xc19bf174;
    0xe49b69c1; 0xefbe4786; 0x0fc19dc6; 0x240ca1cc; 0x2de92c6f; 0x4a7484aa; 0x5cb0a9dc; 0x76f988da;
    0x983e5152; 0xa831c66d; 0xb00327c8; 0xbf597fc7; 0xc6e00bf3; 0xd5a79147; 0x06ca6351; 0x14292967;
    0x27b70a85; 0x2e1b2138; 0x4d2c6dfc; 0x53380d13; 0x650a7354; 0x766a0abb; 0x81c2c92e; 0x92722c85;
    0xa2bfe8a1; 0xa81a664b; 0xc24b8b70; 0xc76c51a3; 0xd192e819; 0xd6990624; 0xf40e3585; 0x106aa070;
    0x19a4c116; 0x1e376c08; 0x2748774c; 0x34b0bcb5; 0x391c0cb3; 0x4ed8aa4a; 0x5b9cca4f; 0x682e6ff3;
    0x748f82ee; 0x78a5636f; 0x84c87814; 0x8cc70208; 0x90befffa; 0xa4506ceb; 0xbef9a3f7; 0xc67178f2;
  |]

(** The same for the square roots of the first 8. *)
let initial_state : int array =
  [| 0x6a09e667; 0xbb67ae85; 0x3c6ef372; 0xa54ff53a; 0x510e527f; 0x9b05688c; 0x1f83d9ab; 0x5be0cd19 |]

(** [block] has the last [length mod 64] bytes. *)
type t = { state : int array; block : bytes; schedule : int array; mutable length : int }

let compress ({ state; block; schedule = w; length = _ } : t) : unit =
  for t = 0 to 15 do
    w.(t) <- word (Int32.to_int (Bytes.get_int32_be block (4 * t)))
  done;
  for t = 16 to 63 do
    let x = w.(t - 15) and y = w.(t - 2) in
    let sigma0 = (twice x lsr 7) lxor (twice x lsr 18) lxor (x lsr 3) in
    let sigma1 = (twice y lsr 17) lxor (twice y lsr 19) lxor (y lsr 10) in
    w.(t) <- word (sigma1 + w.(t - 7) + sigma0 + w.(t - 16))
  done;
  let rec round t a b c d e f g h =
    if t = 64 then List.iteri (fun i mixed -> state.(i) <- word (state.(i) + mixed)) [ a; b; c; d; e; f; g; h ]
    else
      let choice = e land f lxor (lnot e land g) and majority = a land b lxor (a land c) lxor (b land c) in
      let sum0 = (twice a lsr 2) lxor (twice a lsr 13) lxor (twice a lsr 22) in
      let sum1 = (twice e lsr 6) lxor (twice e lsr 11) lxor (twice e lsr 25) in
      let t1 = h + sum1 + choice + round_constants.(t) + w.(t) and t2 = sum0 + majority in
      round (t + 1) (word (t1 + t2)) a b c (word (d + t1)) e f g
  in
  round 0 state.(0) state.(1) state.(2) state.(3) state.(4) state.(5) state.(6) state.(7)

(** Adds what [piece] has from [start] on. *)
let rec add (hash : t) ~(start : int) (piece : string) : unit =
  let filled = hash.length land 63 in
  let taken = Int.min (64 - filled) (String.length piece - start) in
  Bytes.blit_string piece start hash.block filled taken;
  hash.length <- hash.length + taken;
  if filled + taken = 64 then (
    compress hash;
    add hash ~start:(start + taken) piece)

(** A one bit, zeros, and the message's length in bits: they make it a whole number of blocks. *)
let padding (length : int) : string =
  let bits = Bytes.create 8 in
  Bytes.set_int64_be bits 0 (Int64.of_int (8 * length));
  "\x80" ^ String.make ((55 - length) land 63) '\000' ^ Bytes.to_string bits

(** The digest of the pieces end to end, as 64 lower-case hexadecimal digits. *)
let hex (pieces : string list) : string =
  let hash = { state = Array.copy initial_state; block = Bytes.create 64; schedule = Array.make 64 0; length = 0 } in
  List.iter (fun piece -> add hash ~start:0 piece) pieces;
  add hash ~start:0 (padding hash.length);
  String.concat "" (List.map (Printf.sprintf "%08x") (Array.to_list hash.state))
