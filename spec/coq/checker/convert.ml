(** Between OCaml's integers and strings, and Coq's binary numbers and lists of bytes. *)

type text = Proved.byte list

(** Numbers end in their highest digits, so every number shares its last cells with a small one. *)
let small : Proved.positive array = Array.make (1 lsl 18) Proved.XH

let rec positive (n : int) : Proved.positive =
  let is_small = n < Array.length small in
  if is_small && (n = 1 || small.(n) != Proved.XH) then small.(n)
  else
    let made = if n land 1 = 0 then Proved.XO (positive (n / 2)) else Proved.XI (positive (n / 2)) in
    if is_small then small.(n) <- made;
    made

let of_int (n : int) : Proved.n = if n = 0 then Proved.N0 else Proved.Npos (positive n)

let rec value : Proved.positive -> int = function
  | Proved.XH -> 1
  | Proved.XO half -> 2 * value half
  | Proved.XI half -> (2 * value half) + 1

let to_int : Proved.n -> int = function Proved.N0 -> 0 | Proved.Npos n -> value n

let bytes : Proved.byte array = Array.init 256 (fun code -> Option.get (Proved.byte_of_code (of_int code)))
let to_char (byte : Proved.byte) : char = Char.chr (to_int (Proved.code_of_byte byte))

let of_string (string : string) : text =
  let rec from at text = if at < 0 then text else from (at - 1) (bytes.(Char.code string.[at]) :: text) in
  from (String.length string - 1) []

let to_string (text : text) : string =
  let string = Bytes.create (List.length text) in
  List.iteri (fun at byte -> Bytes.set string at (to_char byte)) text;
  Bytes.to_string string
