(** Runs traces in the Coq semantics, for [semantics/tests/coq.rs]. No verdict depends on this.

    A line of input is a reading's number, and then four numbers for each event: its thread, its operation's code, its
    operand or -1, and its local. Names are below [names]. The answer says how many events ran, then gives every part of
    the state that they reached, one a line, and ends with an empty line. *)

open Meaning

let names : int list = List.init 8 Fun.id
let rec positive (n : int) : positive =
  if n = 1 then XH else if n mod 2 = 0 then XO (positive (n / 2)) else XI (positive (n / 2))
let name (n : int) : n = if n = 0 then N0 else Npos (positive n)
let rec size : positive -> int = function XH -> 1 | XO p -> 2 * size p | XI p -> (2 * size p) + 1
let number : n -> int = function N0 -> 0 | Npos p -> size p
let integer : z -> int = function Z0 -> 0 | Zpos p -> size p | Zneg p -> -size p

let rec events : int list -> event list = function
  | thread :: code :: operand :: local :: later ->
      let operand = if operand < 0 then None else Some (name operand) in
      { thread = name thread; operation = Stdlib.List.nth operations code; operand; local = name local; label = N0 }
      :: events later
  | _ -> []

let slot : slot -> string = function
  | Global g -> Printf.sprintf "global %d" (number g)
  | Local (t, l) -> Printf.sprintf "local %d %d" (number t) (number l)
  | Mind t -> Printf.sprintf "mind %d" (number t)

let codes : (op * int) list = List.mapi (fun code op -> (op, code)) operations

(** In prefix form. *)
let rec value : value -> string = function
  | Integer k -> Printf.sprintf "integer %d" (integer k)
  | Initial x -> slot x
  | Outcome (t, op, operand, mind, learnt) ->
      let operand = Option.fold operand ~none:(-1) ~some:number in
      Printf.sprintf "outcome %d %d %d %s %s" (number t) (List.assoc op codes) operand (value mind) (value learnt)

let show (s : state) : unit =
  let line (part : string) (owner : int) (numbers : int list) =
    if numbers <> [] then Printf.printf "%s %d %s\n" part owner (String.concat " " (List.map string_of_int numbers))
  in
  let count (c : counter) = List.filter (( <> ) 0) [ integer (s.count c) ] in
  let listed (q : roster) = List.map number (s.listed q) in
  let each_as_often (c : n -> counter) =
    List.concat_map (fun t -> List.init (max 0 (integer (s.count (c (name t))))) (Fun.const t)) names
  in
  let stored (x : slot) =
    if s.stored x <> Initial x then Printf.printf "stored %s %s\n" (slot x) (value (s.stored x))
  in
  line "tc" 0 [ integer (s.count Steps) ];
  line "holders" (-1) (listed (Holders None));
  names |> List.iter (fun i ->
      let n = name i in
      List.iter stored (Global n :: Mind n :: List.map (fun l -> Local (n, name l)) names);
      line "holders" i (listed (Holders (Some n)));
      line "watched" i (count (Watched n));
      line "readers" i (each_as_often (fun t -> Read_holds (n, t)));
      line "waiters" i (listed (Waiters n));
      line "notified" i (listed (Notified n));
      line "tokens" i (count (Tokens n));
      line "inside" i (each_as_often (fun t -> Inside (n, t)));
      line "absent" i (count (Absent n));
      line "sends" i (count (Sends n));
      line "posts" i (count (Posts n));
      line "unposted" i (count (Unposted n)))

let trial (numbers : int list) : unit =
  let reading = List.nth [ Printed; Blocking; Strict ] (List.hd numbers) and trace = events (List.tl numbers) in
  let rec run (ran : int) (s : state) : event list -> int * state = function
    | e :: later when enabled reading e s -> run (ran + 1) (execute reading e s) later
    | _ -> (ran, s)
  in
  let ran, reached = run 0 (launch trace symbolic_start) trace in
  Printf.printf "%d\n" ran;
  show reached;
  print_newline ()

let () =
  try
    while true do
      trial (List.map int_of_string (String.split_on_char ' ' (read_line ())))
    done
  with End_of_file -> ()
