(** From JSON to the proof of [Certificate.v], by the format in [spec/certificate.md]. *)

(* Whatever a match doesn't list is malformed, and would be if JSON had more forms. *)
[@@@warning "-fragile-match"]

type t = { input_sha256 : string; output_sha256 : string; focus : Proved.focus option; proof : Proved.proof }

exception Malformed of string

let expected (what : string) : 'a = raise (Malformed ("expected " ^ what))
let number : Json.t -> Proved.n = function Json.Number n -> Binary.of_int n | _ -> expected "a number"
let string : Json.t -> string = function Json.String text -> text | _ -> expected "a string"

let array (item : Json.t -> 'item) : Json.t -> 'item list = function
  | Json.Array items -> List.map item items
  | _ -> expected "an array"

let pair (second : Json.t -> 'second) : Json.t -> Proved.n * 'second = function
  | Json.Array [ a; b ] -> (number a, second b)
  | _ -> expected "an array of two"

(** Looks fields up in an object that has exactly these [keys], each once. *)
let fields (keys : string list) : Json.t -> string -> Json.t = function
  | Json.Object found when List.sort compare (List.map fst found) = List.sort compare keys ->
      fun key -> List.assoc key found
  | _ -> expected ("an object with exactly the fields " ^ String.concat ", " keys)

let step (json : Json.t) : Proved.step =
  let at body = number (fields [ "at" ] body "at") in
  let blocks body rule =
    let field = fields [ "at"; "left"; "right" ] body in
    rule (number (field "at")) (number (field "left")) (number (field "right"))
  in
  match json with
  | Json.Object [ ("base0", body) ] -> Proved.Base0 (at body)
  | Json.Object [ ("base1", body) ] -> Proved.Base1 (at body)
  | Json.Object [ ("base2", body) ] -> Proved.Base2 (at body)
  | Json.Object [ ("S", body) ] -> blocks body (fun at left right -> Proved.RuleS (at, left, right))
  | Json.Object [ ("swap", body) ] -> blocks body (fun at left right -> Proved.Swap (at, left, right))
  | Json.Object [ ("reorder", runs) ] -> Proved.Reorder (array (pair number) runs)
  | _ -> expected "a step"

let branch : Json.t -> Proved.branch = pair (function Json.Null -> None | cover -> Some (number cover))

let expansion : Json.t -> Proved.expansion = function
  | Json.Object [ ("finish", body) ] -> Proved.Finish (branch body)
  | Json.Object [ ("cycle", body) ] -> Proved.Cycle (array branch body)
  | _ -> expected "an expansion"

let proof (json : Json.t) : Proved.proof =
  let field =
    fields [ "switches_before"; "switches_after"; "lower_bound"; "connectivity"; "reduction"; "chains"; "layers" ] json
  in
  {
    Proved.switches_before = number (field "switches_before");
    switches_after = number (field "switches_after");
    lower_bound = number (field "lower_bound");
    connectivity = array number (field "connectivity");
    reduction = array step (field "reduction");
    chains = array (array number) (field "chains");
    layers = array (array expansion) (field "layers");
  }

let focus : Json.t -> Proved.focus option = function
  | Json.Null -> None
  | json ->
      let field = fields [ "events"; "kept" ] json in
      Some { Proved.chosen = array number (field "events"); kept_counts = array number (field "kept") }

(** An absent [key] stands for [null]. *)
let optional (key : string) : Json.t -> Json.t = function
  | Json.Object found when not (List.mem_assoc key found) -> Json.Object ((key, Json.Null) :: found)
  | json -> json

let parse (text : string) : t =
  let json = try Json.parse text with Json.Expected (at, what) -> expected (Printf.sprintf "%s at byte %d" what at) in
  let field = fields [ "format"; "version"; "input_sha256"; "output_sha256"; "focus"; "proof" ] (optional "focus" json) in
  if field "format" <> Json.String "unbraid-certificate" then expected "the format \"unbraid-certificate\"";
  if field "version" <> Json.Number 1 then expected "version 1";
  {
    input_sha256 = string (field "input_sha256");
    output_sha256 = string (field "output_sha256");
    focus = focus (field "focus");
    proof = proof (field "proof");
  }
