(** An event as it is written, with its names still text. *)

type t = {
  thread : string;
  operation : Operation.t;
  operand : string option;
  local : string option;
  location : string option;
}

exception Malformed of string

let malformed (why : string) : 'a = raise (Malformed why)

(** The event, if the language has this keyword and it takes these operands. *)
let make (language : Operation.language) ~(thread : string) ~(keyword : string) ~(operands : string list)
    ~(location : string option) : t =
  match Operation.find language keyword with
  | None -> malformed (Printf.sprintf "unknown operation %S" keyword)
  | Some operation ->
      let operand, local =
        match (operation.Operation.operands, operands) with
        | Operation.(Nothing | Optional), [] -> (None, None)
        | Operation.(One | Optional), [ operand ] -> (Some operand, None)
        | Operation.Local_and_global, [ local; global ] -> (Some global, Some local)
        | Operation.(Nothing | Optional | One | Local_and_global), _ ->
            malformed (Printf.sprintf "the wrong number of operands for %S" keyword)
      in
      { thread; operation; operand; local; location }
