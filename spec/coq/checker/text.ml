(** UTF-8 text, and the classes of characters in [spec/language.md]. A position counts bytes. *)

exception Invalid_utf8

let is_space (c : int) : bool =
  (0x09 <= c && c <= 0x0d)
  || c = 0x20
  || c >= 0x85
     && ((0x2000 <= c && c <= 0x200a) || List.mem c [ 0x85; 0xa0; 0x1680; 0x2028; 0x2029; 0x202f; 0x205f; 0x3000 ])

let is_byte_order_mark (c : int) : bool = c = 0xfeff

(** A control or U+FEFF: no name holds one. *)
let is_invisible (c : int) : bool = c < 0x20 || (0x7f <= c && c <= 0x9f) || is_byte_order_mark c

(** The character that starts at [at], and the position after it. *)
let decode (text : string) (at : int) : int * int =
  let lead = Char.code text.[at] in
  let sequence ~length ~least =
    if at + length > String.length text then raise Invalid_utf8;
    let c = ref (lead land (0x7f lsr length)) in
    for i = at + 1 to at + length - 1 do
      let byte = Char.code text.[i] in
      if byte land 0xc0 <> 0x80 then raise Invalid_utf8;
      c := (!c lsl 6) lor (byte land 0x3f)
    done;
    if !c < least || not (Uchar.is_valid !c) then raise Invalid_utf8;
    (!c, at + length)
  in
  if lead < 0x80 then (lead, at + 1)
  else if lead land 0xe0 = 0xc0 then sequence ~length:2 ~least:0x80
  else if lead land 0xf0 = 0xe0 then sequence ~length:3 ~least:0x800
  else if lead land 0xf8 = 0xf0 then sequence ~length:4 ~least:0x10000
  else raise Invalid_utf8

(** The position of the first character from [at] on that isn't [wanted], or else the end. *)
let rec skip (wanted : int -> bool) (text : string) (at : int) : int =
  if at = String.length text then at
  else
    let c, next = decode text at in
    if wanted c then skip wanted text next else at

let for_all (wanted : int -> bool) (text : string) : bool = skip wanted text 0 = String.length text
let is_valid (text : string) : bool = try for_all (fun _ -> true) text with Invalid_utf8 -> false
let from (at : int) (text : string) : string = String.sub text at (String.length text - at)
let drop_while (unwanted : int -> bool) (text : string) : string = from (skip unwanted text 0) text

let trim (text : string) : string =
  let text = drop_while is_space text in
  let rec end_of_last_word at =
    let word = skip is_space text at in
    if word = String.length text then at else end_of_last_word (skip (Fun.negate is_space) text word)
  in
  String.sub text 0 (end_of_last_word 0)

(** The text before the first [separator], and the text after it. *)
let cut (separator : char) (text : string) : (string * string) option =
  String.index_opt text separator |> Option.map (fun at -> (String.sub text 0 at, from (at + 1) text))

(** A line ends at LF, CRLF, CR or the end of the text. *)
let lines (text : string) : string list =
  let length = String.length text in
  let rec scan found start at =
    if at >= length then List.rev (from start text :: found)
    else if text.[at] = '\n' || text.[at] = '\r' then
      let next = if text.[at] = '\r' && at + 1 < length && text.[at + 1] = '\n' then at + 2 else at + 1 in
      scan (String.sub text start (at - start) :: found) next next
    else scan found start (at + 1)
  in
  scan [] 0 0
