(** From JSON to a certificate, by the format in [spec/certificate.md]. *)

(** Far more than any version has, so that a later version is still called too new. *)
let most_fields : int = 64

(** Looks fields up in an object that has exactly these [keys], each once. *)
let exactly (keys : string list) (json : Json.t) (found : (string * Json.t) list) : string -> Json.t =
  if List.length found = List.length keys && List.for_all (fun key -> List.mem_assoc key found) keys then
    fun key -> List.assoc key found
  else Json.expected json ("an object with exactly the fields " ^ String.concat ", " keys)

let fields (keys : string list) (json : Json.t) : string -> Json.t =
  exactly keys json (Json.fields ~most:most_fields json)

(** {1 The proof and the focus} *)

exception Too_many_items

(** The items that all the arrays may have, and those that they have had so far. *)
type budget = { items : int; mutable spent : int }

(** Nothing that a number can count or index is as large as the budget, so all greater numbers are wrong alike, and
    need not be told apart. That keeps them small. *)
let number (budget : budget) (json : Json.t) : Proved.n = Convert.of_int (Int.min (Json.number json) budget.items)

let array (item : budget -> Json.t -> 'item) (budget : budget) : Json.t -> 'item list =
  Json.array (fun _ json ->
      if budget.spent = budget.items then raise Too_many_items;
      budget.spent <- budget.spent + 1;
      item budget json)

let pair (second : budget -> Json.t -> 'second) (budget : budget) (json : Json.t) : Proved.n * 'second =
  let wrong () = Json.expected json "an array of two" in
  match Json.array (fun index item -> if index < 2 then item else wrong ()) json with
  | [ a; b ] -> (number budget a, second budget b)
  | _ -> wrong ()

let step (budget : budget) (json : Json.t) : Proved.step =
  let at body = number budget (fields [ "at" ] body "at") in
  let blocks body rule =
    let field = fields [ "at"; "left"; "right" ] body in
    rule (number budget (field "at")) (number budget (field "left")) (number budget (field "right"))
  in
  match Json.fields ~most:1 json with
  | [ ("base0", body) ] -> Proved.Base0 (at body)
  | [ ("base1", body) ] -> Proved.Base1 (at body)
  | [ ("base2", body) ] -> Proved.Base2 (at body)
  | [ ("S", body) ] -> blocks body (fun at left right -> Proved.RuleS (at, left, right))
  | [ ("swap", body) ] -> blocks body (fun at left right -> Proved.Swap (at, left, right))
  | [ ("reorder", runs) ] -> Proved.Reorder (array (pair number) budget runs)
  | _ -> Json.expected json "a step"

let branch : budget -> Json.t -> Proved.branch =
  pair (fun budget cover -> if Json.is_null cover then None else Some (number budget cover))

let expansion (budget : budget) (json : Json.t) : Proved.expansion =
  match Json.fields ~most:1 json with
  | [ ("finish", body) ] -> Proved.Finish (branch budget body)
  | [ ("cycle", body) ] -> Proved.Cycle (array branch budget body)
  | _ -> Json.expected json "an expansion"

let proof (budget : budget) (json : Json.t) : Proved.proof =
  let field =
    fields [ "switches_before"; "switches_after"; "lower_bound"; "connectivity"; "reduction"; "chains"; "layers" ] json
  in
  {
    Proved.switches_before = number budget (field "switches_before");
    switches_after = number budget (field "switches_after");
    lower_bound = number budget (field "lower_bound");
    connectivity = array number budget (field "connectivity");
    reduction = array step budget (field "reduction");
    chains = array (array number) budget (field "chains");
    layers = array (array expansion) budget (field "layers");
  }

let focus (budget : budget) (json : Json.t) : Proved.focus =
  let field = fields [ "events"; "kept" ] json in
  { Proved.chosen = array number budget (field "events"); kept_counts = array number budget (field "kept") }

(** {1 The header} *)

(** Every version has these two fields, whatever else it has. *)
let version (json : Json.t) (found : (string * Json.t) list) : Proved.version =
  match (List.assoc_opt "format" found, List.assoc_opt "version" found) with
  | Some format, Some version when Json.string format = "unbraid-certificate" -> (
      match Json.word version with
      | "1" -> Proved.Version1
      | "2" -> Proved.Version2
      | _ -> Json.expected version "version 1 or 2, which are all that this checker reads,")
  | _ -> Json.expected json "the format \"unbraid-certificate\" and a version"

let certificate (budget : budget) (json : Json.t) : Proved.parsed =
  let found = Json.fields ~most:most_fields json in
  let its_version = version json found and focused = List.assoc_opt "focus" found in
  let required = [ "format"; "version"; "input_sha256"; "output_sha256"; "proof" ] in
  let field = exactly required json (List.remove_assoc "focus" found) in
  let digest key = Convert.of_string (Json.string (field key)) in
  let input_sha256 = digest "input_sha256" and output_sha256 = digest "output_sha256" in
  try
    let its_focus = match focused with Some json when not (Json.is_null json) -> Some (focus budget json) | _ -> None in
    let its_proof = proof budget (field "proof") in
    Proved.Parsed { Proved.its_version; input_sha256; output_sha256; its_focus; its_proof }
  with Too_many_items -> Proved.TooManyItems input_sha256

let read (path : string) ({ Proved.json_bytes; string_bytes; array_items } : Proved.allowance) : Proved.parsed =
  let most = Convert.to_int json_bytes in
  let text = Files.contents path ~most in
  if Proved.is_compressed (Convert.of_string (String.sub text 0 (Int.min 4 (String.length text)))) then
    Files.refuse path (Proved.trouble_message (Proved.Foreign Proved.Compressed));
  if String.length text > most || Json.longest_string text > Convert.to_int string_bytes then Proved.TooManyBytes
  else
    try certificate { items = Convert.to_int array_items; spent = 0 } (Json.whole text)
    with Json.Malformed why -> Proved.NotCertificate (Convert.of_string why)
