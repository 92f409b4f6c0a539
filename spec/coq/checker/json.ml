(** JSON, read on demand. A value is only a place in the text, so nothing is built that the caller doesn't ask for.
    A value's syntax is checked when it is read, and not when it is passed over. *)

type t = { text : string; at : int }

exception Malformed of string

let expected (json : t) (what : string) : 'a = raise (Malformed (Printf.sprintf "expected %s at byte %d" what json.at))
let forward (bytes : int) (json : t) : t = { json with at = json.at + bytes }

(** A zero byte, which JSON allows nowhere, stands for the end. *)
let byte_at (text : string) (at : int) : char = if at < String.length text then text.[at] else '\000'

let peek (json : t) : char = byte_at json.text json.at

let skip (wanted : char -> bool) ({ text; at } : t) : t =
  let rec from at = if wanted (byte_at text at) then from (at + 1) else { text; at } in
  from at

let skip_space (json : t) : t = skip (function ' ' | '\t' | '\r' | '\n' -> true | _ -> false) json
let between (start : t) (stop : t) : string = String.sub start.text start.at (stop.at - start.at)

(** What follows [mark], which must come first. *)
let after (mark : char) (json : t) : t =
  if peek json = mark then skip_space (forward 1 json) else expected json (Printf.sprintf "`%c`" mark)

(** {1 Passing over values} *)

(** Where the string that has begun before [at] has its closing quote, or else the text its end. *)
let rec closing_quote (text : string) (at : int) : int =
  if at >= String.length text || text.[at] = '"' then at
  else closing_quote text (at + if text.[at] = '\\' then 2 else 1)

let end_of_word (json : t) : t =
  skip (function '0' .. '9' | 'a' .. 'z' | 'E' | '+' | '-' | '.' -> true | _ -> false) json

(** The place just after [depth] more brackets have closed. *)
let rec leave (depth : int) (text : string) (at : int) : t =
  if depth = 0 then { text; at }
  else
    match byte_at text at with
    | '\000' -> expected { text; at } "more JSON"
    | '"' -> leave depth text (closing_quote text (at + 1) + 1)
    | '[' | '{' -> leave (depth + 1) text (at + 1)
    | ']' | '}' -> leave (depth - 1) text (at + 1)
    | _ -> leave depth text (at + 1)

(** What follows the value that starts here. *)
let past ({ text; at } as json : t) : t =
  skip_space
    (match peek json with
    | '"' -> { text; at = closing_quote text (at + 1) + 1 }
    | '[' | '{' -> leave 1 text (at + 1)
    | _ -> end_of_word json)

(** The most bytes between the quotes of a string, whether or not the text is JSON. *)
let longest_string (text : string) : int =
  let rec from at longest =
    if at >= String.length text then longest
    else if text.[at] <> '"' then from (at + 1) longest
    else
      let closing = closing_quote text (at + 1) in
      from (closing + 1) (Int.max longest (closing - at - 1))
  in
  from 0 0

(** {1 Reading values} *)

(** The text's one value, after an optional byte-order mark. *)
let whole (text : string) : t =
  let json = skip_space { text; at = (if String.starts_with ~prefix:"\xef\xbb\xbf" text then 3 else 0) } in
  let rest = past json in
  if rest.at = String.length text then json else expected rest "the end of the text"

let word (json : t) : string = between json (end_of_word json)
let is_null (json : t) : bool = word json = "null"

let number ({ text; at = start } as json : t) : int =
  let stop = (end_of_word json).at in
  let rec from at n =
    match byte_at text at with
    | '0' .. '9' as digit when n <= 0xffff_ffff && (n > 0 || at = start) ->
        from (at + 1) ((10 * n) + Char.code digit - Char.code '0')
    | _ when at = stop && at > start && n <= 0xffff_ffff -> n
    | _ -> expected json "a 32-bit natural number"
  in
  from start 0

(** The UTF-16 code unit in the [\uXXXX] that stands here. *)
let code_unit (json : t) : int =
  let is_hex at = String.contains "0123456789abcdefABCDEF" (peek (forward at json)) in
  if peek json = '\\' && peek (forward 1 json) = 'u' && List.for_all is_hex [ 2; 3; 4; 5 ] then
    int_of_string ("0x" ^ between (forward 2 json) (forward 6 json))
  else expected json "an escape"

(** The character that the escape here stands for, and the escape's length. *)
let escape (json : t) : int * int =
  match String.index_opt "\"\\/bfnrt" (peek (forward 1 json)) with
  | Some index -> (Char.code "\"\\/\b\012\n\r\t".[index], 2)
  | None ->
      let high = code_unit json in
      if Uchar.is_valid high then (high, 6)
      else
        let low = code_unit (forward 6 json) in
        if high < 0xdc00 && low lsr 10 = 0x37 then (0x10000 + ((high land 0x3ff) lsl 10) + (low land 0x3ff), 12)
        else expected json "a surrogate pair"

let string (json : t) : string =
  let contents = Buffer.create 16 in
  let rec from place =
    match peek place with
    | '"' -> Buffer.contents contents
    | '\\' ->
        let character, length = escape place in
        Buffer.add_utf_8_uchar contents (Uchar.of_int character);
        from (forward length place)
    | '\000' .. '\031' -> expected place "`\"`"
    | byte ->
        Buffer.add_char contents byte;
        from (forward 1 place)
  in
  let string = if peek json = '"' then from (forward 1 json) else expected json "a string" in
  if Proved.is_utf8 (Convert.of_string string) then string else expected json "UTF-8"

(** What stands between two brackets, with commas between. [item] takes an index and a place, and gives an item and
    the place of its last value. *)
let bracketed (opening : char) (closing : char) (item : int -> t -> 'item * t) (json : t) : 'item list =
  let rec from index found place =
    let next, value = item index place in
    let rest = past value in
    if peek rest = closing then List.rev (next :: found) else from (index + 1) (next :: found) (after ',' rest)
  in
  let first = after opening json in
  if peek first = closing then [] else from 0 [] first

let array (item : t -> 'item) (json : t) : 'item list = bracketed '[' ']' (fun _ place -> (item place, place)) json

(** An object's fields, with any that are repeated. *)
let fields ~(most : int) : t -> (string * t) list =
  bracketed '{' '}' (fun index json ->
      if index = most then expected json "fewer fields";
      let key = string json in
      let value = after ':' (past json) in
      ((key, value), value))
