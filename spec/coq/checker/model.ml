(** A line of a trace in the model language: [Share^1(l, g); End^1  # a comment]. *)

type token = Name of string | Mark of char

let in_name (c : int) : bool =
  not (Text.is_space c || Text.is_invisible c || (c < 0x80 && String.contains ";,(){}^#|" (Char.chr c)))

(** A character that belongs in no token becomes a mark that no statement has. *)
let tokens (text : string) : token list =
  let rec scan found at =
    let start = Text.skip Text.is_space text at in
    let stop = Text.skip in_name text start in
    if start = String.length text then List.rev found
    else if stop > start then scan (Name (String.sub text start (stop - start)) :: found) stop
    else scan (Mark text.[start] :: found) (snd (Text.decode text start))
  in
  scan [] 0

let statement (text : string) : Event.t option =
  let make keyword thread operands =
    if List.mem "tc" operands then Event.malformed "`tc` is the trace counter, and cannot be an operand";
    Some (Event.make Operation.Model ~thread ~keyword ~operands ~location:None)
  in
  match[@warning "-fragile-match"] tokens text with
  | [] -> None
  | Name keyword :: Mark '^' :: Name thread :: operands -> (
      match[@warning "-fragile-match"] operands with
      | [] | [ Mark '('; Mark ')' ] -> make keyword thread []
      | [ Mark '('; Name operand; Mark ')' ] -> make keyword thread [ operand ]
      | [ Mark '('; Name local; Mark ','; Name global; Mark ')' ] -> make keyword thread [ local; global ]
      | _ -> Event.malformed "expected `;`, or at most two operands in parentheses")
  | _ -> Event.malformed "expected `keyword^thread`"

let events (line : string) : Event.t list =
  let code = match Text.cut '#' line with Some (code, _comment) -> code | None -> line in
  List.filter_map statement (String.split_on_char ';' code)
