(** Between OCaml's integers and Coq's binary numbers, [N]. *)

let rec positive (n : int) : Proved.positive =
  if n = 1 then Proved.XH else if n land 1 = 0 then Proved.XO (positive (n / 2)) else Proved.XI (positive (n / 2))

let of_int (n : int) : Proved.n =
  assert (n >= 0);
  if n = 0 then Proved.N0 else Proved.Npos (positive n)

let rec value : Proved.positive -> int = function
  | Proved.XH -> 1
  | Proved.XO half -> 2 * value half
  | Proved.XI half -> (2 * value half) + 1

let to_int : Proved.n -> int = function Proved.N0 -> 0 | Proved.Npos n -> value n
