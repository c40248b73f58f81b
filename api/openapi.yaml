openapi: 3.1.0
info:
  title: picdock
  version: "1"
  license: {name: MIT, identifier: MIT}
  description: |
    picdock takes pictures in by URL or by upload, stores each distinct file once, and controls who may use what.
    The path tells the envelope of an answer:

    | routes | success | failure |
    | --- | --- | --- |
    | `/api/v1/...` | `{data}` | `{error: {code, message}}` |
    | the rest of `/api/...` | `{code: 0, data, message: "ok"}` | `{code, data: null, message}` |
    | `/auth/...` | `{success: true, data}` | `{detail}` |
    | `/v1/...` | bare JSON | `{detail}` |

    A JSON body may have 1 MiB, unless its route says otherwise. Its unknown fields are ignored, and named in the header
    `X-Picdock-Warning`; `space_id` is read as `spaceId`, and so on. An empty body counts as `{}`, and text may not contain NUL.
    An answer's schema lists all of today's fields; a later version may add more.
    An unknown path gets 404 and a wrong method 405, in the same envelopes.
    Every answer has `X-Request-Id`, as its log line does. That of a key with a rate limit has `RateLimit-Remaining`.
servers:
  - url: /
tags:
  - {name: batches, description: Lists of URLs for picdock to fetch.}
  - {name: sources, description: "Wikis, feeds and sitemaps that picdock reads by itself."}
  - {name: uploads, description: "Files that the client sends: check, PUT, finalize."}
  - {name: pictures, description: "The gallery, which every user sees, and the trash."}
  - {name: spaces, description: Private collections of pictures.}
  - {name: sessions, description: Accounts with a password.}
  - {name: keys, description: One set of keys in two spellings. Each path takes a key's number or its UUID.}
  - {name: oauth, description: Apps that act for a user. Their access tokens are keys.}
  - {name: budgets, description: What a key may spend. Amounts are dollars to the millionth.}
  - {name: admin, description: For the role admin.}
  - {name: faces, description: "A person's likeness: an alias, a profile and photos."}
  - {name: businesses, description: Those who ask for the use of a likeness.}
  - {name: requests, description: The business's side of consent. Rate limits are for each key and route.}
  - {name: approvals, description: The customer's side of consent.}
  - {name: webhooks, description: "Secrets, delivery logs and what is delivered."}
  - {name: service, description: Health and this description.}

paths:
  /api/picture/upload/batch/selected:
    post:
      operationId: streamNewBatch
      tags: [batches]
      summary: Start a batch of up to 50 URLs and stream its progress
      description: Admins only. Hanging up does not stop the batch. To resume, repeat the Idempotency-Key with Last-Event-ID.
      security: [session: [], apiKey: ["picture:upload"]]
      parameters:
        - $ref: "#/components/parameters/IdempotencyKey"
        - $ref: "#/components/parameters/LastEventId"
        - $ref: "#/components/parameters/Stages"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/NewBatch"]
              properties: {urlList: {type: array, items: {}, maxItems: 50}}
      responses:
        "200": {$ref: "#/components/responses/BatchEvents"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches:
    post:
      operationId: queueBatch
      tags: [batches]
      summary: Queue a batch of up to 100,000 URLs
      description: Admins only. The body may have 64 MiB.
      security: [session: [], apiKey: ["picture:upload"]]
      parameters: [$ref: "#/components/parameters/IdempotencyKey"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewBatch"}}}
      responses:
        "202": {$ref: "#/components/responses/Batch"}
        default: {$ref: "#/components/responses/PictureFailure"}
    get:
      operationId: listBatches
      tags: [batches]
      summary: List your batches, newest first
      security: [session: [], apiKey: ["picture:upload"]]
      parameters:
        - {name: status, in: query, schema: {type: string, enum: [running, done, canceled]}}
        - {name: all, in: query, description: "Everyone's, for an admin's session or admin:* key.", schema: {type: boolean}}
        - $ref: "#/components/parameters/Current"
        - $ref: "#/components/parameters/PageSize"
      responses:
        "200": {$ref: "#/components/responses/BatchPage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: getBatch
      tags: [batches]
      summary: Read a batch's counts
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200": {$ref: "#/components/responses/Batch"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}/items:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: listBatchItems
      tags: [batches]
      summary: List a batch's items, in the order that they were sent
      security: [session: [], apiKey: ["picture:upload"]]
      parameters:
        - {name: status, in: query, schema: {type: string, enum: [success, duplicate, failed, pending]}}
        - $ref: "#/components/parameters/Current"
        - $ref: "#/components/parameters/PageSize"
      responses:
        "200": {$ref: "#/components/responses/ItemPage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}/events:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: streamBatch
      tags: [batches]
      summary: Stream a batch's progress, from its start or from where you left off
      security: [session: [], apiKey: ["picture:upload"]]
      parameters: [$ref: "#/components/parameters/LastEventId", $ref: "#/components/parameters/Stages"]
      responses:
        "200": {$ref: "#/components/responses/BatchEvents"}
        "204": {description: Last-Event-ID is that of the final event. This stops an EventSource from reconnecting.}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}/cancel:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: cancelBatch
      tags: [batches]
      summary: Fail the items that have not ended, as canceled
      description: A batch that has ended stays as it is.
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200": {$ref: "#/components/responses/Batch"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}/retry:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: retryBatch
      tags: [batches]
      summary: Start a new batch of the failed items, as they were sent
      description: Admins only. An item must meet every filter that is given. 40000 if none does.
      security: [session: [], apiKey: ["picture:upload"]]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                errorCodes: {type: [array, "null"], items: {type: string}}
                httpStatuses: {type: [array, "null"], items: {type: integer}}
                host: {type: [string, "null"], description: With or without its port.}
      responses:
        "202": {$ref: "#/components/responses/Batch"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}/results:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: streamBatchResults
      tags: [batches]
      summary: Download a row for each URL, in the order that they were sent
      description: |
        The columns are index, line, url, status, errorCode, httpStatus, message, duplicate, pictureId, name, externalId,
        sha256, picWidth, picHeight, previewUrl, thumbnailUrl, originalUrl, creator, license and sourcePage. CSV then has a
        column for each key of meta, and JSON Lines the object meta. With status=failed, introduction, category, tags and checksum
        come before meta, so that the rows can be sent again. 409 once the batch's items are no longer kept.
      security: [session: [], apiKey: ["picture:upload"]]
      parameters:
        - {name: format, in: query, schema: {type: string, enum: [csv, jsonl], default: csv}}
        - {name: status, in: query, schema: {type: string, enum: [success, duplicate, failed, pending]}}
        - {name: bom, in: query, description: "Begin CSV with a byte-order mark, for Excel.", schema: {type: boolean}}
      responses:
        "200":
          description: The rows. A CSV cell that could run as a formula begins with an apostrophe.
          content: {text/csv: {}, application/jsonl: {}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/batches/{id}/undo:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: undoBatch
      tags: [batches]
      summary: Cancel a batch, and trash the pictures that it made
      description: Pictures that it only matched stay, less the tags and fields that it added to them.
      security: [session: [], apiKey: ["picture:manage"]]
      responses:
        "200":
          description: How many pictures went to the trash.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties:
                  data:
                    type: object
                    additionalProperties: false
                    required: [trashedCount]
                    properties:
                      trashedCount: {$ref: "#/components/schemas/Count"}
                      retryIds: {type: array, items: {type: string}, description: "The batches that retried its failures, if any. Each is undone by its own call."}
        default: {$ref: "#/components/responses/PictureFailure"}

  /api/picture/sources:
    post:
      operationId: createSource
      tags: [sources]
      summary: Add a source, which runs on its schedule or on request
      description: Admins only, as is every route of sources. With dryRun nothing is added, and the answer is a dry run.
      security: [session: [], apiKey: ["picture:upload"]]
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/SourceRequest"}
      responses:
        "200": {$ref: "#/components/responses/Source"}
        default: {$ref: "#/components/responses/PictureFailure"}
    get:
      operationId: listSources
      tags: [sources]
      summary: List your sources, or everyone's for a session or a key with admin:*
      security: [session: [], apiKey: ["picture:upload"]]
      parameters: [$ref: "#/components/parameters/Current", $ref: "#/components/parameters/PageSize"]
      responses:
        "200": {$ref: "#/components/responses/SourcePage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/sources/{id}:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: getSource
      tags: [sources]
      summary: Get a source, or for an hour a dry run
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200": {$ref: "#/components/responses/Source"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/sources/{id}/update:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: updateSource
      tags: [sources]
      summary: Change the fields that are given, also within batch
      description: Only for the source's owner. A key that does this pays for the source from then on.
      security: [session: [], apiKey: ["picture:upload"]]
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/SourceRequest"}
      responses:
        "200": {$ref: "#/components/responses/Source"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/sources/{id}/run:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: runSource
      tags: [sources]
      summary: Start a run, unless one is running
      description: With dryRun the answer is a dry run, which has an id of its own and takes nothing.
      security: [session: [], apiKey: ["picture:upload"]]
      requestBody:
        content:
          application/json:
            schema: {type: object, properties: {dryRun: {type: [boolean, "null"]}}}
      responses:
        "200": {$ref: "#/components/responses/Source"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/sources/{id}/pause:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: pauseSource
      tags: [sources]
      summary: Stop the schedule; a run on request still works
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200": {$ref: "#/components/responses/Source"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/sources/{id}/resume:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: resumeSource
      tags: [sources]
      summary: Start the schedule again
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200": {$ref: "#/components/responses/Source"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/sources/{id}/delete:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: deleteSource
      tags: [sources]
      summary: Forget a source and what it has taken; its pictures stay
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/upload:
    post:
      operationId: uploadPicture
      tags: [uploads]
      summary: Upload a file and make a picture of it, in one request
      description: Each call makes a new picture. After a 50300 the work goes on, and the picture may still appear.
      security: [session: [], apiKey: ["picture:upload"]]
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [file]
              properties:
                file: {type: string, contentMediaType: application/octet-stream}
                name: {type: string, description: The file's own by default.}
                introduction: {type: string}
                category: {type: string}
                tags: {type: string, description: "Separated by commas, a JSON list, or the field given once for each."}
                spaceId: {type: string}
                externalId: {type: string}
                creator: {type: string}
                license: {type: string}
                sourcePage: {type: string}
                meta: {type: string, description: A JSON object.}
                sha256: {type: string, description: A file that differs is refused.}
      responses:
        "200": {$ref: "#/components/responses/Picture"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/upload/r2/check:
    post:
      operationId: checkUpload
      tags: [uploads]
      summary: Ask whether a file must be uploaded, and where to
      description: |
        A file is a duplicate only if you can already see a picture of it. A publishable key is charged here, and is always
        asked for the bytes. 40300 past the user's quota, and 42900 while too much waits to be finalized.
      security: [session: [], apiKey: ["picture:upload"], publishableKey: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [sha256, size]
              properties:
                sha256: {$ref: "#/components/schemas/Sha256"}
                size: {$ref: "#/components/schemas/FileSize"}
                ext: {type: [string, "null"], pattern: '^\.?[A-Za-z0-9]{0,10}$', description: Ends the staging key.}
                contentType: {description: "Ignored: the bytes tell the format."}
                spaceId: {$ref: "#/components/schemas/Target"}
      responses:
        "200":
          description: The known file, or where to put it.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/UploadCheck"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /staging/{name}/{size}:
    put:
      operationId: putFile
      tags: [uploads]
      summary: Send a file to its putUrl
      description: Where putUrl leads if the bucket is a folder on disk, or the key is publishable. Otherwise it leads to the bucket itself.
      security: []
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
        - {name: size, in: path, required: true, schema: {$ref: "#/components/schemas/FileSize"}}
        - $ref: "#/components/parameters/LinkToken"
      requestBody: {required: true, description: Exactly size bytes., content: {"*/*": {}}}
      responses:
        "200": {description: The file is staged.}
        default: {$ref: "#/components/responses/PictureFailure"}
  /staging/unused:
    put:
      operationId: putRendition
      tags: [uploads]
      summary: Send a thumbnail or preview of your own, which is discarded
      description: picdock always makes its own renditions, so this step can be left out.
      security: []
      parameters: [$ref: "#/components/parameters/LinkToken"]
      requestBody: {description: Up to 16 MiB., content: {"*/*": {}}}
      responses:
        "200": {description: The body was read.}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/upload/r2/finalize:
    post:
      operationId: finalizeUpload
      tags: [uploads]
      summary: Make a picture of an upload, of a known file or of another picture
      description: |
        Send `stagingKey`, `sha256` and `size` after a PUT; `sha256` alone for a duplicate; or `pictureId` to copy a
        picture. An upload is verified (40000 if it differs or is no picture) and awaited for 25 s (then 50300: ask again).
        The same `stagingKey` always gives the same picture. Any other call makes a new one.
        A publishable key must send `stagingKey`.
      security: [session: [], apiKey: ["picture:upload"], publishableKey: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              allOf: [$ref: "#/components/schemas/PictureDetails"]
              anyOf: [required: [sha256], required: [pictureId]]
              properties:
                sha256: {$ref: "#/components/schemas/Sha256"}
                size: {$ref: "#/components/schemas/FileSize"}
                stagingKey: {type: [string, "null"], maxLength: 255}
                pictureId: {$ref: "#/components/schemas/GivenId"}
                spaceId: {$ref: "#/components/schemas/Target"}
                name: {$ref: "#/components/schemas/Label"}
                format: {description: Ignored.}
                ext: {description: Ignored.}
                thumbKey: {description: Ignored.}
                previewKey: {description: Ignored.}
                embeddingKey: {description: Ignored.}
      responses:
        "200":
          description: The picture, or for a publishable key only its receipt.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {oneOf: [$ref: "#/components/schemas/Picture", $ref: "#/components/schemas/Receipt"]}}
        default: {$ref: "#/components/responses/PictureFailure"}

  /api/picture/list:
    get:
      operationId: listPictures
      tags: [pictures]
      summary: List or search the gallery or a space, newest first
      security: [session: [], apiKey: ["picture:read"]]
      parameters:
        - name: q
          in: query
          description: Words that must all be in the name, introduction, tags, category, externalId, creator or the source's
            file name. This, tag and category ignore case and accents.
          schema: {type: string, maxLength: 255}
        - {name: tag, in: query, description: Each must match., schema: {type: array, maxItems: 50, items: {type: string, maxLength: 255}}}
        - {name: category, in: query, schema: {type: string, maxLength: 255}}
        - {name: spaceId, in: query, schema: {$ref: "#/components/schemas/Id"}}
        - {name: trashed, in: query, description: List instead what you may restore., schema: {type: boolean}}
        - {name: batchId, in: query, description: "What it made or matched, in any space that you see.", schema: {$ref: "#/components/schemas/Id"}}
        - {name: externalId, in: query, schema: {type: string, maxLength: 255}}
        - {name: sourceUrl, in: query, schema: {type: string, maxLength: 8192}}
        - name: sort
          in: query
          description: With taken, the latest taken come first, and those with no takenTime last.
          schema: {type: string, enum: [added, taken], default: added}
        - name: after
          in: query
          description: A page's next, or empty for the first page. It takes the place of current, and counts nothing.
          allowEmptyValue: true
          schema: {type: string}
        - $ref: "#/components/parameters/Current"
        - $ref: "#/components/parameters/PageSize"
      responses:
        "200": {$ref: "#/components/responses/PicturePage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/tags:
    get:
      operationId: listTags
      tags: [pictures]
      summary: List the tags of the gallery or a space, the most used first
      security: [session: [], apiKey: ["picture:read"]]
      parameters: [{name: spaceId, in: query, schema: {$ref: "#/components/schemas/Id"}}]
      responses:
        "200": {$ref: "#/components/responses/Labels"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/categories:
    get:
      operationId: listCategories
      tags: [pictures]
      summary: List the categories of the gallery or a space, the most used first
      security: [session: [], apiKey: ["picture:read"]]
      parameters: [{name: spaceId, in: query, schema: {$ref: "#/components/schemas/Id"}}]
      responses:
        "200": {$ref: "#/components/responses/Labels"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/bulk:
    post:
      operationId: changePictures
      tags: [pictures]
      summary: Change many pictures at once
      description: Give ids or filter. Pictures that you may not change are passed over. delete takes only trashed pictures.
      security: [session: [], apiKey: ["picture:manage"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [action]
              properties:
                action: {type: string, enum: [trash, restore, tag, untag, move, delete]}
                ids: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/GivenId"}}
                filter:
                  type: object
                  description: The list's q, tag, category, spaceId, trashed, batchId, externalId and sourceUrl. Any other is
                    refused. For restore and delete it looks in the trash.
                tags: {type: array, maxItems: 50, items: {type: string, maxLength: 255}, description: For tag and untag.}
                spaceId: {$ref: "#/components/schemas/Target"}
      responses:
        "200":
          description: How many pictures changed.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties:
                  data:
                    type: object
                    additionalProperties: false
                    required: [changedCount]
                    properties: {changedCount: {$ref: "#/components/schemas/Count"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/similar/list:
    get:
      operationId: listSimilarPictures
      tags: [pictures]
      summary: Find near duplicates by perceptual hash
      security: [session: [], apiKey: ["picture:read"]]
      parameters: [{name: pictureId, in: query, required: true, schema: {$ref: "#/components/schemas/Id"}}]
      responses:
        "200":
          description: Pictures that you can see, nearest first.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/Picture"}}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/{id}:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: getPicture
      tags: [pictures]
      summary: Read a picture
      description: 40400 if it is unknown, trashed or not yours to see.
      security: [session: [], apiKey: ["picture:read"]]
      responses:
        "200": {$ref: "#/components/responses/Picture"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/update:
    post:
      operationId: updatePicture
      tags: [pictures]
      summary: Change a picture's details
      description: For its owner, an editor of its space, or an admin. A field that is absent or null stays as it is.
      security: [session: [], apiKey: ["picture:manage"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              allOf: [$ref: "#/components/schemas/PictureDetails"]
              required: [id]
              properties:
                id: {$ref: "#/components/schemas/GivenId"}
                name: {$ref: "#/components/schemas/Label"}
      responses:
        "200": {$ref: "#/components/responses/Picture"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/{id}/trash:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: trashPicture
      tags: [pictures]
      summary: Move a picture to the trash
      description: For those who may change it. Its links stop working.
      security: [session: [], apiKey: ["picture:manage"]]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/picture/{id}/restore:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: restorePicture
      tags: [pictures]
      summary: Take a picture out of the trash
      security: [session: [], apiKey: ["picture:manage"]]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /media/{id}/{rendition}:
    get:
      operationId: getMedia
      tags: [pictures]
      summary: Download a picture by one of its three links, at any size
      description: >
        A bad or expired token gives 40400, as does a trashed picture. All but the thumbnail take imgix's parameters, and
        then give a variant, which is upright, carries no EXIF and is never enlarged. It is at most 1440 px from the preview, and
        4096 px from the original. A value out of range is clamped, and one that means nothing is ignored.
      security: []
      parameters:
        - $ref: "#/components/parameters/Id"
        - name: rendition
          in: path
          required: true
          description: thumb is a WebP within 256 px; preview a JPEG within 1440 px, or a WebP if it has transparency; unlocated the original without GPS. The file's extension follows, except in the oldest links.
          schema: {type: string, pattern: '^(thumb|preview|original|unlocated)(\.[a-z]+)?$'}
        - $ref: "#/components/parameters/LinkToken"
        - {name: w, in: query, description: "The width in pixels, or below 1 as a share of the picture's.", schema: {type: number}}
        - {name: h, in: query, description: "The height, likewise.", schema: {type: number}}
        - {name: dpr, in: query, description: "Multiplies w and h, by up to 8.", schema: {type: number, default: 1}}
        - {name: fit, in: query, description: "max and clip fit the whole picture within w and h; min and crop fill them with its middle.", schema: {type: string, default: clip}}
        - {name: q, in: query, description: "The quality, from 1 to 100. It is 80 by default, and 60 for AVIF.", schema: {type: number}}
        - {name: fm, in: query, description: "jpg, webp, png or avif.", schema: {type: string}}
        - {name: auto, in: query, description: "format chooses WebP or AVIF if Accept names it, and adds `Vary: Accept`.", schema: {type: string}}
        - {name: Range, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
      responses:
        "200":
          description: The file. If no worker can make a variant, the preview stands in, with no ETag and as `no-store`.
          headers:
            ETag: {schema: {type: string}}
            Cache-Control: {required: true, description: "public in the gallery, and private in a space.", schema: {type: string}}
          content: {image/*: {}}
        "206": {$ref: "#/components/responses/Ranges"}
        "304": {description: The ETag still holds.}
        "416": {$ref: "#/components/responses/BadRange"}
        default: {$ref: "#/components/responses/PictureFailure"}

  /api/space:
    post:
      operationId: createSpace
      tags: [spaces]
      summary: Make a space, with you as its admin
      security: [session: [], apiKey: ["picture:manage"]]
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [name], properties: {name: {$ref: "#/components/schemas/Name"}}}
      responses:
        "200":
          description: The space.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/Space"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/space/list:
    get:
      operationId: listSpaces
      tags: [spaces]
      summary: List the spaces that you are a member of
      security: [session: [], apiKey: ["picture:manage"]]
      responses:
        "200":
          description: The spaces, newest first.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {type: array, items: {$ref: "#/components/schemas/Space"}}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/space/{id}/update:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: updateSpace
      tags: [spaces]
      summary: Rename a space that you are an admin of
      security: [session: [], apiKey: ["picture:manage"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {$ref: "#/components/schemas/Name"}
      responses:
        "200":
          description: The space.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/Space"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/space/{id}/delete:
    parameters: [$ref: "#/components/parameters/Id"]
    post:
      operationId: deleteSpace
      tags: [spaces]
      summary: Delete a space for good, with its pictures and batches
      description: For its owner, and for an admin's session or admin:* key.
      security: [session: [], apiKey: ["picture:manage"]]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/space/{id}/members:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: listSpaceMembers
      tags: [spaces]
      summary: List the members of a space that you are in
      security: [session: [], apiKey: ["picture:manage"]]
      responses:
        "200":
          description: The members, its owner first.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {type: array, items: {$ref: "#/components/schemas/Member"}}}
        default: {$ref: "#/components/responses/PictureFailure"}
    post:
      operationId: setSpaceMember
      tags: [spaces]
      summary: Give a user a role in a space that you are an admin of
      security: [session: [], apiKey: ["picture:manage"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [role]
              anyOf: [required: [userId], required: [email]]
              properties:
                userId: {$ref: "#/components/schemas/Uuid"}
                email: {type: string, description: Of a password account. It is read only without userId.}
                role: {type: string, enum: [viewer, editor, admin, none], description: An editor may upload; none removes.}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}

  /auth/register-email:
    post:
      operationId: register
      tags: [sessions]
      summary: Make an account and log in
      description: 403 unless sign-up is open. 409 if the e-mail or username is taken, in any case.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {type: string, format: email, maxLength: 254}
                password: {type: string, minLength: 8, maxLength: 1024}
                name: {$ref: "#/components/schemas/Label"}
                username: {type: [string, "null"], maxLength: 64, description: One word.}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /auth/login:
    post:
      operationId: login
      tags: [sessions]
      summary: Trade an e-mail and a password for a session
      description: Ten wrong logins to one account from one address within 15 minutes give 429.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {type: string, maxLength: 254}
                password: {type: string, maxLength: 1024}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /auth/refresh:
    post:
      operationId: refreshSession
      tags: [sessions]
      summary: Trade an unexpired session for a new one
      description: Takes only picdock's own token, in the header, until 30 days after the login.
      security: [session: []]
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /auth/logout:
    post:
      operationId: logout
      tags: [sessions]
      summary: End this session, with every token of the same login
      security: [session: []]
      responses:
        "200": {$ref: "#/components/responses/AccountDone"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /auth/password:
    post:
      operationId: changePassword
      tags: [sessions]
      summary: Change your password, and end your other sessions
      description: This session goes on, and the answer has a fresh token of it. A wrong password is 403.
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [current_password, new_password]
              properties:
                current_password: {type: string, maxLength: 1024}
                new_password: {type: string, minLength: 8, maxLength: 1024}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /auth/export:
    get:
      operationId: exportAccount
      tags: [sessions]
      summary: Get all that is kept about you
      security: [session: []]
      parameters: [{name: format, in: query, schema: {type: string, enum: [json, zip], default: json}}]
      responses:
        "200":
          description: Your records, a list for each kind. The ZIP has them as account.json, and your originals under files/.
          content:
            application/json:
              schema:
                type: object
                required: [success, data]
                properties:
                  success: {const: true}
                  data:
                    type: object
                    required: [account, pictures]
                    properties: {account: {$ref: "#/components/schemas/User"}, pictures: {type: array, items: {$ref: "#/components/schemas/Picture"}}}
                    additionalProperties: {type: array, items: {type: object}}
            application/zip: {}
        default: {$ref: "#/components/responses/AccountFailure"}
  /auth/account:
    delete:
      operationId: eraseAccount
      tags: [sessions]
      summary: Erase your account and its files
      description: A wrong password is 403, and the last admin gets 409.
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                password: {type: string, maxLength: 1024, description: Required unless you sign in through Supabase.}
      responses:
        "200": {$ref: "#/components/responses/AccountDone"}
        default: {$ref: "#/components/responses/AccountFailure"}

  /api/oauth/apps:
    post:
      operationId: createApp
      tags: [oauth]
      summary: Register an app
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, redirectUris]
              properties:
                name: {type: string, minLength: 1, maxLength: 100}
                redirectUris: {type: array, minItems: 1, maxItems: 10, items: {type: string}, description: "https, http on loopback, or a scheme with a dot."}
                confidential: {type: boolean, default: false, description: Gives it a client secret.}
      responses:
        "200":
          description: The app, with its secret if it has one.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/App"}}
        default: {$ref: "#/components/responses/PictureFailure"}
    get:
      operationId: listApps
      tags: [oauth]
      summary: List the apps that you have registered
      security: [session: []]
      responses:
        "200":
          description: The apps, newest first.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {type: array, items: {$ref: "#/components/schemas/App"}}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/oauth/apps/{id}/delete:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: deleteApp
      tags: [oauth]
      summary: Delete an app of yours, and end every grant to it
      security: [session: []]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/oauth/grants:
    get:
      operationId: listGrants
      tags: [oauth]
      summary: List the apps that may use your account
      description: To withdraw one, revoke its key.
      security: [session: []]
      responses:
        "200":
          description: The grants, newest first.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {type: array, items: {$ref: "#/components/schemas/Grant"}}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /.well-known/oauth-authorization-server:
    get:
      operationId: describeOAuth
      tags: [oauth]
      summary: Describe the OAuth server, as RFC 8414 does
      security: []
      responses:
        "200":
          description: Its endpoints, scopes and methods. The authorization_endpoint, /oauth/authorize, is a page for the user.
          content: {application/json: {schema: {type: object, required: [issuer, authorization_endpoint, token_endpoint, revocation_endpoint]}}}
  /oauth/token:
    post:
      operationId: issueTokens
      tags: [oauth]
      summary: Trade a code or a refresh token for new tokens
      description: The client may also be named by HTTP Basic. A code or refresh token that is used twice ends its grant.
      security: []
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [grant_type]
              properties:
                grant_type: {type: string, enum: [authorization_code, refresh_token]}
                client_id: {type: [string, "null"]}
                client_secret: {type: [string, "null"]}
                code: {type: [string, "null"]}
                code_verifier: {type: [string, "null"]}
                redirect_uri: {type: [string, "null"]}
                refresh_token: {type: [string, "null"]}
      responses:
        "200":
          description: The tokens. They replace the grant's earlier ones.
          content: {application/json: {schema: {$ref: "#/components/schemas/Tokens"}}}
        "400": {$ref: "#/components/responses/OAuthRefusal"}
        "401": {$ref: "#/components/responses/OAuthRefusal"}
  /oauth/revoke:
    post:
      operationId: revokeToken
      tags: [oauth]
      summary: End the grant of an access or refresh token
      security: []
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [token]
              properties:
                token: {type: string}
                client_id: {type: [string, "null"]}
                client_secret: {type: [string, "null"]}
      responses:
        "200":
          description: The token does not work, whether or not it ever did.
          content: {application/json: {schema: {type: object}}}
        "400": {$ref: "#/components/responses/OAuthRefusal"}
        "401": {$ref: "#/components/responses/OAuthRefusal"}

  /api/auth/api-keys:
    post:
      operationId: createKey
      tags: [keys]
      summary: Make an iph_live_ key, or a publishable iph_pub_ key
      description: A publishable key must have one space in `spaceIds`, `allowedOrigins`, `rateLimitRpm` and `budgetUsd`.
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {$ref: "#/components/schemas/Name"}
                scopes: {type: array, minItems: 1, items: {$ref: "#/components/schemas/Scope"}, description: Required unless the key is publishable.}
                keyType: {type: string, enum: [secret, publishable], default: secret}
                spaceIds:
                  type: [array, "null"]
                  minItems: 1
                  maxItems: 100
                  items: {$ref: "#/components/schemas/GivenId"}
                  description: Bounds the key to these spaces, without the gallery. Its scopes must all begin with `picture:`.
                allowedOrigins:
                  type: [array, "null"]
                  maxItems: 100
                  items: {type: string, examples: ["https://app.example.com", "http://localhost:*"]}
                  description: The sites of a publishable key.
                budgetUsd: {type: [number, "null"], minimum: 0, description: The most that the key may spend.}
                description: {type: [string, "null"], maxLength: 2000}
                expiresInDays: {$ref: "#/components/schemas/KeyDays"}
                rateLimitRpm: {$ref: "#/components/schemas/KeyRate"}
                ipAllowlist: {$ref: "#/components/schemas/KeyNetworks"}
      responses:
        "200": {$ref: "#/components/responses/IssuedKey"}
        default: {$ref: "#/components/responses/PictureFailure"}
    get:
      operationId: listKeys
      tags: [keys]
      summary: List your keys, the revoked ones too
      security: [session: []]
      parameters: [$ref: "#/components/parameters/Current", $ref: "#/components/parameters/PageSize"]
      responses:
        "200": {$ref: "#/components/responses/KeyPage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/auth/api-keys/available-scopes:
    get:
      operationId: listScopes
      tags: [keys]
      summary: List the scopes that you may grant
      security: [session: []]
      responses:
        "200":
          description: The catalog, for your role.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {type: array, items: {$ref: "#/components/schemas/CatalogEntry"}}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/auth/api-keys/update:
    post:
      operationId: updateKey
      tags: [keys]
      summary: Change a key's name or description
      description: A field that is absent or null stays as it is. Scopes never change.
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [id]
              properties:
                id: {$ref: "#/components/schemas/GivenId"}
                name: {type: [string, "null"], minLength: 1, maxLength: 255}
                description: {type: [string, "null"], maxLength: 2000}
      responses:
        "200":
          description: The key.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/Key"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/auth/api-keys/{id}/revoke:
    parameters: [$ref: "#/components/parameters/KeyId"]
    post:
      operationId: revokeKey
      tags: [keys]
      summary: Revoke a key at once
      description: A second call gives the same answer.
      security: [session: []]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                cancelBatches: {type: boolean, default: false, description: Also cancels the running batches that the key began.}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/auth/api-keys/{id}/rotate:
    parameters: [$ref: "#/components/parameters/KeyId"]
    post:
      operationId: rotateKey
      tags: [keys]
      summary: Replace a key with one that has its restrictions and its spend
      description: 40000 if it is revoked, expired or already rotated.
      security: [session: []]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                graceHours: {type: [number, "null"], minimum: 0, maximum: 720, default: 0, description: How long the old key still works.}
      responses:
        "200": {$ref: "#/components/responses/IssuedKey"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/auth/api-keys/{id}/audit:
    parameters: [$ref: "#/components/parameters/KeyId"]
    get:
      operationId: listKeyAudit
      tags: [keys]
      summary: List a key's changes and refusals, newest first
      security: [session: []]
      parameters: [$ref: "#/components/parameters/Current", $ref: "#/components/parameters/PageSize"]
      responses:
        "200": {$ref: "#/components/responses/AuditPage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /v1/auth/api-keys:
    post:
      operationId: createV1Key
      tags: [keys]
      summary: Make an sk-faces- key
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              allOf: [$ref: "#/components/schemas/V1KeySettings"]
              required: [name]
              properties:
                scopes: {type: [array, "null"], minItems: 1, default: ["v1:*"], items: {$ref: "#/components/schemas/Scope"}}
      responses:
        "200":
          description: The key, whose plaintext is shown only now.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/V1KeyFields"]
                unevaluatedProperties: false
                required: [key]
                properties: {key: {type: string, pattern: "^sk-faces-[A-Za-z2-9]{32}$"}}
        default: {$ref: "#/components/responses/AccountFailure"}
    get:
      operationId: listV1Keys
      tags: [keys]
      summary: List your keys that are not revoked
      security: [session: [], apiKey: ["v1:keys"]]
      responses:
        "200":
          description: The keys.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/V1Key"}}}}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/auth/api-keys/{id}:
    parameters: [$ref: "#/components/parameters/KeyId"]
    patch:
      operationId: updateV1Key
      tags: [keys]
      summary: Change a key's name or bounds
      description: A key may change only a name; the rest takes a session. An absent field stays, and null lifts a bound.
      security: [session: [], apiKey: ["v1:keys"]]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/V1KeySettings"}}}
      responses:
        "200": {$ref: "#/components/responses/V1Key"}
        default: {$ref: "#/components/responses/AccountFailure"}
    delete:
      operationId: revokeV1Key
      tags: [keys]
      summary: Revoke a key at once
      security: [session: [], apiKey: ["v1:keys"]]
      responses:
        "200": {$ref: "#/components/responses/V1Key"}
        default: {$ref: "#/components/responses/AccountFailure"}

  /v1/auth/check:
    post:
      operationId: checkAndCharge
      tags: [budgets]
      summary: Ask whether the calling key may use a face and a model, and charge it
      description: A gate for another service to call with its own caller's key. 403 if not allowed, 402 if it cannot pay.
      security: [session: [], apiKey: ["v1:check"]]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                face: {type: [string, "null"], description: An alias.}
                model: {type: [string, "null"]}
                cost_usd: {$ref: "#/components/schemas/DollarsOrNull"}
      responses:
        "200":
          description: Allowed, and paid for.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [allowed, remaining_usd]
                properties:
                  allowed: {const: true}
                  remaining_usd: {$ref: "#/components/schemas/DollarsOrNull"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/billing/balance:
    get:
      operationId: getBalance
      tags: [budgets]
      summary: Read the calling key's balance, or a session's totals
      security: [session: [], apiKey: ["v1:billing"]]
      responses:
        "200": {$ref: "#/components/responses/Balance"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/billing/topup:
    post:
      operationId: topUp
      tags: [budgets]
      summary: Raise a key's cap
      description: 400 if the key has no cap or is revoked.
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [key_id, amount_usd]
              properties:
                key_id: {$ref: "#/components/schemas/Uuid"}
                amount_usd: {type: number, exclusiveMinimum: 0, maximum: 1000000000}
      responses:
        "200": {$ref: "#/components/responses/Balance"}
        default: {$ref: "#/components/responses/AccountFailure"}

  /api/admin/trash/purge:
    post:
      operationId: purgeTrash
      tags: [admin]
      summary: Delete trashed pictures for good
      description: A file goes when its last picture does.
      security: [session: [], apiKey: ["admin:*"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [olderThanDays]
              properties: {olderThanDays: {type: integer, minimum: 0, maximum: 36500, description: 0 empties the trash.}}
      responses:
        "200":
          description: How many pictures went.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties:
                  data:
                    type: object
                    additionalProperties: false
                    required: [purgedCount]
                    properties: {purgedCount: {$ref: "#/components/schemas/Count"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/users:
    get:
      operationId: listUsers
      tags: [admin]
      summary: List users, oldest first
      security: [session: [], apiKey: ["admin:*"]]
      parameters:
        - {name: q, in: query, description: "Part of an e-mail, name or username, or a whole id.", schema: {type: string, maxLength: 255}}
        - $ref: "#/components/parameters/Current"
        - $ref: "#/components/parameters/PageSize"
      responses:
        "200":
          description: A page of users.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/PageEnvelope"]
                properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/User"}}}}}
        default: {$ref: "#/components/responses/PictureFailure"}
    post:
      operationId: createUser
      tags: [admin]
      summary: Make an account, whether or not sign-up is open
      description: Making an admin takes a session.
      security: [session: [], apiKey: ["admin:*"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email]
              properties:
                email: {type: string, format: email, maxLength: 254}
                password: {type: string, minLength: 8, maxLength: 1024}
                name: {$ref: "#/components/schemas/Label"}
                username: {type: [string, "null"], maxLength: 64}
                role: {$ref: "#/components/schemas/Role"}
                quotaBytes: {type: [integer, "null"], minimum: 0, description: Null for the installation's quota. An admin has none.}
      responses:
        "200":
          description: The user. Without a password, it has a resetUrl to send them.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/User"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/users/{id}/update:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: updateUser
      tags: [admin]
      summary: Change a user's role or quota
      description: An absent field stays as it is. Making an admin takes a session, and demoting the last one is 409.
      security: [session: [], apiKey: ["admin:*"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                role: {$ref: "#/components/schemas/Role"}
                quotaBytes: {type: [integer, "null"], minimum: 0, description: Null for the installation's quota. An admin has none.}
      responses:
        "200":
          description: The user.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/User"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/users/{id}/reset-link:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: createResetLink
      tags: [admin]
      summary: Make a link at which a user chooses a password
      description: It works once, for a day. A link for an admin takes a session.
      security: [session: [], apiKey: ["admin:*"]]
      responses:
        "200":
          description: The link.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/ResetLink"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/users/{id}/ban:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: banUser
      tags: [admin]
      summary: End another user's sessions, stop their keys and cancel their batches
      security: [session: [], apiKey: ["admin:*"]]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/users/{id}/unban:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: unbanUser
      tags: [admin]
      summary: Lift a ban
      security: [session: [], apiKey: ["admin:*"]]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/status:
    get:
      operationId: getStatus
      tags: [admin]
      summary: Read how the whole installation stands
      security: [session: [], apiKey: ["admin:*"]]
      responses:
        "200":
          description: Its workers, queues, troubled hosts and files.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/Status"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/admin/batches/{id}/diagnostics:
    parameters: [$ref: "#/components/parameters/Id"]
    get:
      operationId: diagnoseBatch
      tags: [admin]
      summary: Sum up a batch's failures, tries and times
      security: [session: [], apiKey: ["admin:*"]]
      responses:
        "200":
          description: The sums.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/Diagnostics"}}
        default: {$ref: "#/components/responses/PictureFailure"}

  /v1/faces:
    post:
      operationId: createFace
      tags: [faces]
      summary: Make a face
      description: 409 if you have one with this alias.
      security: [session: [], apiKey: ["v1:faces"]]
      requestBody:
        required: true
        content: {application/json: {schema: {allOf: [$ref: "#/components/schemas/FaceSettings"], required: [alias]}}}
      responses:
        "200": {$ref: "#/components/responses/WholeFace"}
        default: {$ref: "#/components/responses/AccountFailure"}
    get:
      operationId: listFaces
      tags: [faces]
      summary: List your faces that the key allows
      security: [session: [], apiKey: ["v1:faces"]]
      responses:
        "200":
          description: The faces, oldest first.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Face"}}}}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/faces/{alias}:
    parameters: [$ref: "#/components/parameters/Alias"]
    get:
      operationId: getFace
      tags: [faces]
      summary: Read a face with its photos
      security: [session: [], apiKey: ["v1:faces"]]
      responses:
        "200": {$ref: "#/components/responses/WholeFace"}
        default: {$ref: "#/components/responses/AccountFailure"}
    patch:
      operationId: updateFace
      tags: [faces]
      summary: Change a face's alias or profile
      description: An absent field stays as it is. In the profile, null or an empty string clears a field.
      security: [session: [], apiKey: ["v1:faces"]]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/FaceSettings"}}}
      responses:
        "200": {$ref: "#/components/responses/WholeFace"}
        default: {$ref: "#/components/responses/AccountFailure"}
    delete:
      operationId: deleteFace
      tags: [faces]
      summary: Delete a face and its photos, and revoke every permission to use it
      security: [session: [], apiKey: ["v1:faces"]]
      responses:
        "200":
          description: The face as it was.
          content: {application/json: {schema: {$ref: "#/components/schemas/Face"}}}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/faces/{alias}/photos:
    parameters: [$ref: "#/components/parameters/Alias"]
    post:
      operationId: addPhoto
      tags: [faces]
      summary: Add a photo, which is never in the gallery
      description: |
        A face may have 100. The photo is awaited for 25 s (then 503: send it again). The same file under the same angle
        gives the same photo.
      security: [session: [], apiKey: ["v1:faces"]]
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [file]
              properties:
                file: {type: string, format: binary, description: "Up to PICDOCK_MAX_BYTES: 100 MiB by default."}
                angle_category: {type: string, maxLength: 64, default: other, description: "Such as front. It is kept in lower case."}
      responses:
        "200":
          description: The photo.
          content: {application/json: {schema: {$ref: "#/components/schemas/Photo"}}}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/faces/{alias}/photos/{id}:
    parameters: [$ref: "#/components/parameters/Alias", $ref: "#/components/parameters/Uuid"]
    delete:
      operationId: deletePhoto
      tags: [faces]
      summary: Delete a photo
      security: [session: [], apiKey: ["v1:faces"]]
      responses:
        "200": {$ref: "#/components/responses/WholeFace"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /api/v1/photos/{id}/thumb:
    get:
      operationId: getPhotoThumbnail
      tags: [faces]
      summary: Download a photo's thumbnail by its thumbnail_url
      security: []
      parameters: [$ref: "#/components/parameters/Uuid", $ref: "#/components/parameters/LinkToken"]
      responses:
        "200": {description: The thumbnail., content: {image/webp: {}}}
        "206": {$ref: "#/components/responses/Ranges"}
        "416": {$ref: "#/components/responses/BadRange"}
        default: {$ref: "#/components/responses/ConsentFailure"}

  /v1/businesses:
    post:
      operationId: createBusiness
      tags: [businesses]
      summary: Make a business that you own
      security: [session: [], apiKey: ["v1:businesses"]]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {$ref: "#/components/schemas/Name"}
                clerk_org_id:
                  type: [string, "null"]
                  pattern: ^org_
                  maxLength: 255
                  description: The Clerk organization whose keys speak for the business. Only an admin may set it.
      responses:
        "200": {$ref: "#/components/responses/BusinessWithSecret"}
        default: {$ref: "#/components/responses/AccountFailure"}
    get:
      operationId: listBusinesses
      tags: [businesses]
      summary: List your businesses
      security: [session: [], apiKey: ["v1:businesses"]]
      responses:
        "200":
          description: The businesses. Only a session is shown their secrets.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Business"}}}}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/businesses/{id}/keys:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: createBusinessKey
      tags: [businesses]
      summary: Make an ak_live_ key
      security: [session: []]
      requestBody:
        content: {application/json: {schema: {type: object, properties: {name: {$ref: "#/components/schemas/Label"}}}}}
      responses:
        "200":
          description: The key, whose plaintext is shown only now.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/BusinessKeyFields"]
                unevaluatedProperties: false
                required: [key]
                properties: {key: {type: string, pattern: "^ak_live_[A-Za-z2-9]{32}$"}}
        default: {$ref: "#/components/responses/AccountFailure"}
    get:
      operationId: listBusinessKeys
      tags: [businesses]
      summary: List a business's keys that are not revoked
      security: [session: []]
      responses:
        "200":
          description: The keys.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/BusinessKey"}}}}
        default: {$ref: "#/components/responses/AccountFailure"}
  /v1/businesses/{id}/keys/{key_id}:
    parameters:
      - $ref: "#/components/parameters/Uuid"
      - {name: key_id, in: path, required: true, schema: {$ref: "#/components/schemas/Uuid"}}
    delete:
      operationId: revokeBusinessKey
      tags: [businesses]
      summary: Revoke a business's key at once
      security: [session: []]
      responses:
        "200":
          description: The key.
          content: {application/json: {schema: {$ref: "#/components/schemas/BusinessKey"}}}
        default: {$ref: "#/components/responses/AccountFailure"}

  /api/v1/external/requests:
    post:
      operationId: createRequest
      tags: [requests]
      summary: Ask a customer for the use of their likeness
      description: Send them the approval_url. 60 calls a minute.
      security: [businessKey: []]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/NewRequest"}}}
      responses:
        "200": {$ref: "#/components/responses/CreatedRequest", description: The request that already had this reference_id.}
        "201": {$ref: "#/components/responses/CreatedRequest"}
        default: {$ref: "#/components/responses/ConsentFailure"}
    get:
      operationId: listRequests
      tags: [requests]
      summary: List the business's requests, newest first
      description: 60 calls a minute.
      security: [businessKey: []]
      parameters:
        - {name: status, in: query, schema: {$ref: "#/components/schemas/RequestStatus"}}
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Offset"
      responses:
        "200":
          description: Part of the list.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties:
                  data:
                    allOf: [$ref: "#/components/schemas/Window"]
                    unevaluatedProperties: false
                    required: [requests]
                    properties: {requests: {type: array, items: {$ref: "#/components/schemas/ListedRequest"}}}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/external/requests/{id}:
    parameters: [$ref: "#/components/parameters/Uuid"]
    get:
      operationId: getRequest
      tags: [requests]
      summary: Poll a request
      description: 120 calls a minute.
      security: [businessKey: []]
      responses:
        "200": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/external/requests/{id}/images:
    parameters: [$ref: "#/components/parameters/Uuid"]
    get:
      operationId: getRequestImages
      tags: [requests]
      summary: Get the profile and photos of an approved request
      description: CONSUMER_NOT_CONNECTED in any other status. 30 calls a minute.
      security: [businessKey: []]
      responses:
        "200":
          description: The likeness that was granted.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties: {data: {$ref: "#/components/schemas/Likeness"}}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/external/requests/{id}/history:
    parameters: [$ref: "#/components/parameters/Uuid"]
    get:
      operationId: getRequestHistory
      tags: [requests]
      summary: List every change of a request's status
      description: 60 calls a minute.
      security: [businessKey: []]
      responses:
        "200":
          description: The changes, oldest first.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties:
                  data:
                    type: object
                    additionalProperties: false
                    required: [changes]
                    properties: {changes: {type: array, items: {$ref: "#/components/schemas/RequestChange"}}}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/external/requests/{id}/cancel:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: cancelRequest
      tags: [requests]
      summary: Withdraw a request that is unanswered
      description: 60 calls a minute.
      security: [businessKey: []]
      responses:
        "200": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/photos/{id}/for/{request_id}:
    get:
      operationId: getGrantedPhoto
      tags: [requests]
      summary: Download a photo by its signed_url
      description: The link dies after an hour, or at once when the permission is revoked.
      security: []
      parameters:
        - $ref: "#/components/parameters/Uuid"
        - $ref: "#/components/parameters/RequestId"
        - $ref: "#/components/parameters/LinkToken"
      responses:
        "200": {description: "The photo at full size, upright and without EXIF.", content: {image/*: {}}}
        "206": {$ref: "#/components/responses/Ranges"}
        "416": {$ref: "#/components/responses/BadRange"}
        default: {$ref: "#/components/responses/ConsentFailure"}

  /api/v1/approvals/{token}:
    parameters: [$ref: "#/components/parameters/ApprovalToken"]
    get:
      operationId: openApproval
      tags: [approvals]
      summary: Read what is asked, and mark the request opened
      security: []
      responses:
        "200": {$ref: "#/components/responses/Approval"}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/approvals/{token}/approve:
    parameters: [$ref: "#/components/parameters/ApprovalToken"]
    post:
      operationId: approveRequest
      tags: [approvals]
      summary: Grant one of your faces, until you revoke it
      security: [session: []]
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [face], properties: {face: {type: string, description: Its alias.}}}
      responses:
        "200": {$ref: "#/components/responses/Approval"}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/approvals/{token}/deny:
    parameters: [$ref: "#/components/parameters/ApprovalToken"]
    post:
      operationId: denyRequest
      tags: [approvals]
      summary: Say no, which takes no account
      security: []
      responses:
        "200": {$ref: "#/components/responses/Approval"}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/permissions:
    get:
      operationId: listPermissions
      tags: [approvals]
      summary: List the permissions that you have given
      security: [session: []]
      responses:
        "200":
          description: The permissions, the revoked ones too.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties:
                  data:
                    type: object
                    additionalProperties: false
                    required: [permissions]
                    properties: {permissions: {type: array, items: {$ref: "#/components/schemas/Permission"}}}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/permissions/{request_id}/revoke:
    parameters: [$ref: "#/components/parameters/RequestId"]
    post:
      operationId: revokePermission
      tags: [approvals]
      summary: Take a permission back
      security: [session: []]
      responses:
        "200":
          description: The permission.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties: {data: {$ref: "#/components/schemas/Permission"}}
        default: {$ref: "#/components/responses/ConsentFailure"}

  /api/webhooks/secret:
    get:
      operationId: getWebhookSecret
      tags: [webhooks]
      summary: Read the secret that signs your batches' webhooks
      security: [session: []]
      responses:
        "200": {$ref: "#/components/responses/WebhookSecret"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/webhooks/secret/rotate:
    post:
      operationId: rotateWebhookSecret
      tags: [webhooks]
      summary: Replace your secret
      description: For a day, the old one signs too.
      security: [session: []]
      responses:
        "200": {$ref: "#/components/responses/WebhookSecret"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/webhooks/deliveries:
    get:
      operationId: listDeliveries
      tags: [webhooks]
      summary: List your deliveries, newest first
      security: [session: [], apiKey: ["picture:upload"]]
      parameters: [$ref: "#/components/parameters/Current", $ref: "#/components/parameters/PageSize"]
      responses:
        "200": {$ref: "#/components/responses/DeliveryPage"}
        default: {$ref: "#/components/responses/PictureFailure"}
  /api/webhooks/deliveries/{id}/replay:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: replayDelivery
      tags: [webhooks]
      summary: Send a delivery again, under the same id
      security: [session: [], apiKey: ["picture:upload"]]
      responses:
        "200":
          description: The delivery.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Envelope"]
                properties: {data: {$ref: "#/components/schemas/Delivery"}}
        default: {$ref: "#/components/responses/PictureFailure"}
  /v1/businesses/{id}/webhook-secret/rotate:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: rotateBusinessSecret
      tags: [webhooks]
      summary: Replace a business's secret
      description: For a day, the old one signs too.
      security: [session: []]
      responses:
        "200": {$ref: "#/components/responses/BusinessWithSecret"}
        default: {$ref: "#/components/responses/AccountFailure"}
  /api/v1/external/webhooks/deliveries:
    get:
      operationId: listBusinessDeliveries
      tags: [webhooks]
      summary: List the business's deliveries, newest first
      description: 60 calls a minute.
      security: [businessKey: []]
      parameters: [$ref: "#/components/parameters/Limit", $ref: "#/components/parameters/Offset"]
      responses:
        "200":
          description: Part of the log.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties:
                  data:
                    allOf: [$ref: "#/components/schemas/Window"]
                    unevaluatedProperties: false
                    required: [deliveries]
                    properties: {deliveries: {type: array, items: {$ref: "#/components/schemas/BusinessDelivery"}}}
        default: {$ref: "#/components/responses/ConsentFailure"}
  /api/v1/external/webhooks/deliveries/{id}/replay:
    parameters: [$ref: "#/components/parameters/Uuid"]
    post:
      operationId: replayBusinessDelivery
      tags: [webhooks]
      summary: Send a business's delivery again, under the same id
      description: 60 calls a minute.
      security: [businessKey: []]
      responses:
        "200":
          description: The delivery.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
                properties: {data: {$ref: "#/components/schemas/BusinessDelivery"}}
        default: {$ref: "#/components/responses/ConsentFailure"}

  /healthz:
    get:
      operationId: getHealth
      tags: [service]
      summary: Ask whether the process lives
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
  /readyz:
    get:
      operationId: getReadiness
      tags: [service]
      summary: Ask whether the database, its schema and the bucket answer
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
        "503":
          description: Which of them does not.
          headers: {Retry-After: {$ref: "#/components/headers/RetryAfter"}}
          content: {text/plain: {schema: {type: string}}}
  /openapi.yaml:
    get:
      operationId: getOpenApi
      tags: [service]
      summary: Read this description
      security: []
      responses:
        "200": {description: This file., content: {application/yaml: {}}}

webhooks:
  batch:
    post:
      operationId: onBatchCompleted
      tags: [webhooks]
      summary: A batch with a webhookUrl is done or canceled
      description: Signed with the secret of the user who started it.
      security: []
      parameters:
        - $ref: "#/components/parameters/WebhookId"
        - $ref: "#/components/parameters/WebhookTimestamp"
        - $ref: "#/components/parameters/WebhookSignature"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/BatchWebhook"}}}
      responses:
        2XX: {description: Delivered.}
        default: {$ref: "#/components/responses/WebhookNotTaken"}
  source:
    post:
      operationId: onSourceFailed
      tags: [webhooks]
      summary: A run of a source whose batch has a webhookUrl has failed
      description: Signed with the secret of the source's owner.
      security: []
      parameters:
        - $ref: "#/components/parameters/WebhookId"
        - $ref: "#/components/parameters/WebhookTimestamp"
        - $ref: "#/components/parameters/WebhookSignature"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SourceWebhook"}}}
      responses:
        2XX: {description: Delivered.}
        default: {$ref: "#/components/responses/WebhookNotTaken"}
  request:
    post:
      operationId: onRequestChanged
      tags: [webhooks]
      summary: A request with a webhook_url has a new status
      description: Signed with its business's secret.
      security: []
      parameters:
        - $ref: "#/components/parameters/WebhookId"
        - $ref: "#/components/parameters/WebhookTimestamp"
        - $ref: "#/components/parameters/WebhookSignature"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/RequestWebhook"}}}
      responses:
        2XX: {description: Delivered.}
        default: {$ref: "#/components/responses/WebhookNotTaken"}

components:
  securitySchemes:
    session:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: |
        A token from `/auth/login` or from Supabase, good for an hour and for all that the user may do. A browser sends
        it as the cookie `picdock_session`. The role `customer` reaches only faces and approvals.
    apiKey:
      type: http
      scheme: bearer
      bearerFormat: iph_live_..., sk-faces-... or iph_oauth_...
      description: |
        A user's key. It may do what both its owner's role and its scopes allow; each operation names the scope that it
        takes. `v1:*` covers every scope that begins with `v1:`. `admin:*` covers only the admin routes.
    publishableKey:
      type: http
      scheme: bearer
      bearerFormat: iph_pub_...
      description: A key that is safe in a web page. It uploads into its one space, and takes an `Origin` header that it lists.
    businessKey:
      type: http
      scheme: bearer
      bearerFormat: ak_...
      description: A business's key, from `/v1/businesses/{id}/keys` or from its Clerk organization.

  parameters:
    Id: {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/Id"}}
    Uuid: {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/Uuid"}}
    KeyId: {name: id, in: path, required: true, description: The key's number or its UUID., schema: {type: string}}
    RequestId: {name: request_id, in: path, required: true, schema: {$ref: "#/components/schemas/Uuid"}}
    Alias: {name: alias, in: path, required: true, schema: {$ref: "#/components/schemas/Alias"}}
    ApprovalToken: {name: token, in: path, required: true, description: The last part of approval_url., schema: {type: string}}
    LinkToken:
      name: token
      in: query
      required: true
      description: The link's signature. Use a link as it was given; it needs no other credential.
      schema: {type: string}
    Current: {name: current, in: query, description: The page., schema: {type: integer, format: int32, minimum: 1, default: 1}}
    PageSize: {name: pageSize, in: query, description: More than 100 counts as 100., schema: {type: integer, format: int32, minimum: 1, default: 20}}
    Limit: {name: limit, in: query, description: More than 100 counts as 100., schema: {type: integer, format: int32, minimum: 1, default: 50}}
    Offset: {name: offset, in: query, schema: {type: integer, format: int32, minimum: 0, default: 0}}
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: The same user and key give the same batch again; with another body, 40000.
      schema: {type: string, maxLength: 255}
    LastEventId: {name: Last-Event-ID, in: header, description: Resume after this event., schema: {type: integer, minimum: 0}}
    Stages: {name: stages, in: query, description: 1 or true adds stage events., schema: {type: boolean}}
    WebhookId:
      name: webhook-id
      in: header
      required: true
      description: The same through retries and replays, so use it to drop repeats.
      schema: {$ref: "#/components/schemas/Uuid"}
    WebhookTimestamp: {name: webhook-timestamp, in: header, required: true, description: Of this attempt in Unix seconds., schema: {type: integer}}
    WebhookSignature:
      name: webhook-signature
      in: header
      required: true
      description: As Standard Webhooks defines it. For a day after a rotation there is one for each secret.
      schema: {type: string, pattern: '^v1,\S+( v1,\S+)*$'}

  headers:
    RetryAfter: {description: Seconds to wait. Comes with every 429 and 503., schema: {type: integer, minimum: 1}}

  responses:
    PictureFailure:
      description: |
        | status | code | cause |
        | --- | --- | --- |
        | 400 | `40000` | a bad field, which the message names |
        | 401 | `40100` | the credential is missing, wrong, revoked or expired |
        | 402 | `40200` | the key is spent or frozen |
        | 403 | `40101` | the key lacks the scope, or the route takes a session |
        | 403 | `40300` | the user's role, the key's address or the link does not allow it |
        | 404 | `40400` | unknown, or not yours to see |
        | 413 | `40000` | the body is over its limit |
        | 429 | `42900` | the key is over its rate limit |
        | 500 | `50000` | a fault of picdock's |
        | 503 | `50300` | the database, the bucket or a worker does not answer yet |
      headers: {Retry-After: {$ref: "#/components/headers/RetryAfter"}}
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [code, data, message]
            properties:
              code: {type: integer, enum: [40000, 40100, 40101, 40200, 40300, 40400, 42900, 50000, 50300]}
              data: {type: "null"}
              message: {$ref: "#/components/schemas/Message"}
    ConsentFailure:
      description: |
        | status | code | cause |
        | --- | --- | --- |
        | 401 | `AUTH_TOKEN_INVALID` | the credential is missing, wrong or of the wrong kind |
        | 403 | `CONSUMER_NOT_CONNECTED` | the request is not approved, or no longer |
        | 403 | `FORBIDDEN` | the route takes a session, or the link is bad or has expired |
        | 404 | `NOT_FOUND` | unknown, or somebody else's |
        | 409 | `INVALID_STATE` | the request's status does not allow it |
        | 413 | `VALIDATION_ERROR` | the body is over its limit |
        | 422 | `VALIDATION_ERROR` | a bad field, which the message names |
        | 429 | `RATE_LIMIT_EXCEEDED` | the key is over the route's rate limit |
        | 500 | `INTERNAL_ERROR` | a fault of picdock's |
        | 503 | `SERVICE_UNAVAILABLE` | the database, the bucket or Clerk does not answer |
      headers: {Retry-After: {$ref: "#/components/headers/RetryAfter"}}
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [error]
            properties:
              error:
                type: object
                additionalProperties: false
                required: [code, message]
                properties:
                  code:
                    type: string
                    enum: [AUTH_TOKEN_INVALID, CONSUMER_NOT_CONNECTED, FORBIDDEN, NOT_FOUND, INVALID_STATE,
                      VALIDATION_ERROR, RATE_LIMIT_EXCEEDED, INTERNAL_ERROR, SERVICE_UNAVAILABLE]
                  message: {$ref: "#/components/schemas/Message"}
    AccountFailure:
      description: |
        | status | cause |
        | --- | --- |
        | 400 | a bad field, which the detail names |
        | 401 | the credential is missing, wrong, revoked or expired |
        | 402 | the key is spent or frozen |
        | 403 | the scope, role, face, model or address is not allowed, or the route takes a session |
        | 404 | unknown, or somebody else's |
        | 409 | the e-mail, username, alias or Clerk organization is taken |
        | 413 | the body is over its limit |
        | 429 | the key is over its rate limit, or there were too many wrong logins |
        | 500 | a fault of picdock's |
        | 503 | the database, the bucket or a worker does not answer yet |
      headers: {Retry-After: {$ref: "#/components/headers/RetryAfter"}}
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [detail]
            properties: {detail: {$ref: "#/components/schemas/Message"}}
    WebhookNotTaken:
      description: |
        Any other answer, or none in 15 s, is tried again after 5 s, 5 min, 30 min and then hours, for about 3 days.
        Redirects are not followed. 410 ends the retries.

    BatchEvents:
      description: |
        Server-sent events: an unnamed `ItemEvent` as each URL ends, then the `FinalEvent`. Their ids count from 1.
        A `StageEvent` is named `stage` and has no id. A quiet stream gets a comment line within 15 s. If the stream
        ends before the final event, resume at `/api/picture/batches/{id}/events`.
      headers: {X-Batch-Id: {required: true, schema: {$ref: "#/components/schemas/Id"}}}
      content:
        text/event-stream:
          schema:
            type: string
            x-events: # the JSON of an event's data, by the event's name
              message: "#/components/schemas/BatchEvent"
              stage: "#/components/schemas/StageEvent"
    AccountDone:
      description: Done.
      content:
        application/json:
          schema: {type: object, additionalProperties: false, required: [success, data], properties: {success: {const: true}, data: {const: true}}}
    OAuthRefusal:
      description: A refusal, as RFC 6749 has it.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [error, error_description]
            properties:
              error: {type: string, enum: [invalid_request, invalid_client, invalid_grant, unsupported_grant_type]}
              error_description: {type: string}
    Done:
      description: Done.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties: {data: {const: true}}
    Batch:
      description: The batch.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties: {data: {$ref: "#/components/schemas/Batch"}}
    Picture:
      description: The picture.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties: {data: {$ref: "#/components/schemas/Picture"}}
    Source:
      description: The source, or a dry run of one.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties: {data: {$ref: "#/components/schemas/Source"}}
    SourcePage:
      description: A page of sources.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/PageEnvelope"]
            properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/Source"}}}}}
    BatchPage:
      description: A page of batches.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/PageEnvelope"]
            properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/Batch"}}}}}
    ItemPage:
      description: A page of items.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/PageEnvelope"]
            properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/ItemEvent"}}}}}
    PicturePage:
      description: A page of pictures.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties:
              data:
                type: object
                additionalProperties: false
                required: [records, size, next]
                properties:
                  records: {type: array, items: {$ref: "#/components/schemas/Picture"}}
                  total: {$ref: "#/components/schemas/Count", description: "This and current are left out when after is given."}
                  current: {type: integer, minimum: 1}
                  size: {type: integer, minimum: 1, maximum: 100, description: The most that a page holds.}
                  next: {type: [string, "null"], description: "What to send as after for the next page, or null at the end."}
    Labels:
      description: Up to 1,000. Spellings that differ only in case or accents count as one.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties:
              data:
                type: array
                items:
                  type: object
                  additionalProperties: false
                  required: [name, count]
                  properties: {name: {type: string}, count: {$ref: "#/components/schemas/Count"}}
    KeyPage:
      description: A page of keys.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/PageEnvelope"]
            properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/Key"}}}}}
    AuditPage:
      description: A page of the log.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/PageEnvelope"]
            properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/AuditEntry"}}}}}
    DeliveryPage:
      description: A page of deliveries.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/PageEnvelope"]
            properties: {data: {properties: {records: {items: {$ref: "#/components/schemas/Delivery"}}}}}
    IssuedKey:
      description: The new key, whose plaintext is shown only now.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties:
              data:
                type: object
                additionalProperties: false
                required: [plaintext, key]
                properties:
                  plaintext: {type: string, pattern: "^(iph_live_|iph_pub_|sk-faces-)[A-Za-z2-9]{32}$"}
                  key: {$ref: "#/components/schemas/Key"}
    WebhookSecret:
      description: The secret.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Envelope"]
            properties:
              data:
                type: object
                additionalProperties: false
                required: [secret]
                properties: {secret: {$ref: "#/components/schemas/WebhookSecret"}}
    Session:
      description: A session of one hour.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [success, data]
            properties:
              success: {const: true}
              data:
                type: object
                additionalProperties: false
                required: [token, user_id]
                properties:
                  token: {type: string}
                  user_id: {$ref: "#/components/schemas/Uuid"}
    V1Key:
      description: The key.
      content: {application/json: {schema: {$ref: "#/components/schemas/V1Key"}}}
    Balance:
      description: The balance. With no cap, budget_usd and remaining_usd are null.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [budget_usd, spent_usd, remaining_usd]
            properties:
              budget_usd: {type: [number, "null"], minimum: 0}
              spent_usd: {type: number, minimum: 0}
              remaining_usd: {type: [number, "null"], minimum: 0}
    WholeFace:
      description: The face, with its photos.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/FaceFields"]
            unevaluatedProperties: false
            required: [quality, photos]
            properties:
              quality: {$ref: "#/components/schemas/Quality"}
              photos: {type: array, items: {$ref: "#/components/schemas/Photo"}}
    BusinessWithSecret:
      description: The business, with the secret that signs its webhooks.
      content: {application/json: {schema: {allOf: [$ref: "#/components/schemas/Business"], required: [webhook_secret]}}}
    Request:
      description: The request.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
            properties: {data: {$ref: "#/components/schemas/Request"}}
    CreatedRequest:
      description: The new request.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
            properties:
              data:
                allOf: [$ref: "#/components/schemas/RequestFields"]
                unevaluatedProperties: false
                required: [approval_url]
                properties: {approval_url: {$ref: "#/components/schemas/Link"}}
    Approval:
      description: The request as its customer sees it.
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/ConsentEnvelope"]
            properties: {data: {$ref: "#/components/schemas/Approval"}}
    Ranges:
      description: The ranges asked for.
      content: {image/*: {}, multipart/byteranges: {}}
    BadRange:
      description: The range is outside the file.
      content: {text/plain: {}}
    Healthy:
      description: All is well.
      content: {text/plain: {schema: {const: "ok\n"}}}

  schemas:
    Id: {type: string, pattern: "^[1-9][0-9]*$"}
    IdOrNull: {type: [string, "null"], pattern: "^[1-9][0-9]*$"}
    GivenId: {type: [string, integer, "null"], pattern: "^[1-9][0-9]*$", minimum: 1}
    Target: {$ref: "#/components/schemas/GivenId", description: "A space that you are an editor of, or null for the gallery."}
    Uuid: {type: string, format: uuid}
    Sha256: {type: string, pattern: "^[0-9a-fA-F]{64}$"}
    Time: {type: string, format: date-time}
    TimeOrNull: {type: [string, "null"], format: date-time}
    Count: {type: integer, minimum: 0}
    Fraction: {type: number, minimum: 0, maximum: 1}
    FileSize: {type: integer, minimum: 1, description: "In bytes, up to PICDOCK_MAX_BYTES: 100 MiB by default."}
    DollarsOrNull: {type: [number, "null"], minimum: 0, maximum: 1000000000}
    Name: {type: string, minLength: 1, maxLength: 255}
    Label: {type: [string, "null"], maxLength: 255}
    Message: {type: string, minLength: 1, description: For people to read. Its wording may change.}
    Link: {type: string, pattern: "^https?://"}
    PictureLink: {type: string, pattern: "^(https?://|$)", description: "Empty when a key without picture:read updates a picture."}
    WebhookSecret: {type: string, pattern: ^whsec_}

    Envelope:
      type: object
      additionalProperties: false
      required: [code, data, message]
      properties: {code: {const: 0}, data: {}, message: {const: ok}}
    PageEnvelope:
      allOf: [$ref: "#/components/schemas/Envelope"]
      properties:
        data:
          type: object
          additionalProperties: false
          required: [records, total, current, size]
          properties:
            records: {type: array, items: {}}
            total: {$ref: "#/components/schemas/Count"}
            current: {type: integer, minimum: 1}
            size: {type: integer, minimum: 1, maximum: 100, description: The most that a page holds.}
    ConsentEnvelope:
      type: object
      additionalProperties: false
      required: [data]
      properties: {data: {}}
    Window:
      type: object
      required: [total, limit, offset]
      properties:
        total: {$ref: "#/components/schemas/Count"}
        limit: {type: integer, minimum: 1, maximum: 100}
        offset: {$ref: "#/components/schemas/Count"}

    Details:
      type: object
      properties:
        introduction: {type: [string, "null"], maxLength: 4000}
        category: {$ref: "#/components/schemas/Label"}
        tags: {type: [array, "null"], maxItems: 50, items: {type: string, maxLength: 255}}
    PictureDetails:
      description: Each is text. A number or any other value is kept as it was written.
      type: object
      allOf: [$ref: "#/components/schemas/Details"]
      properties:
        externalId: {maxLength: 255, description: "Your own id, such as a SKU. It need not be unique."}
        creator: {maxLength: 1000}
        license: {maxLength: 1000}
        sourcePage: {maxLength: 8192}
        meta: {type: [object, "null"], description: "Other columns, kept as strings. Keys and values may have 16 KiB together."}
    NewBatch:
      type: object
      allOf: [$ref: "#/components/schemas/Details"]
      required: [urlList]
      properties:
        urlList:
          type: array
          minItems: 1
          maxItems: 100000
          description: A URL may have 8 KiB. A bad one fails its own item, not the batch.
          items:
            oneOf:
              - type: string
              - type: object
                description: Its details go before the batch's, and its tags join the batch's, up to 50 in all.
                allOf: [$ref: "#/components/schemas/PictureDetails"]
                required: [url]
                properties:
                  line: {type: integer, format: int32, minimum: 0, description: Where it stood in your list. A retry keeps it.}
                  checksum: {type: string, description: "md5:, sha1: or sha256: and hex. A file that differs fails as hash_mismatch."}
                  url: {type: string}
                  name: {$ref: "#/components/schemas/Label"}
        namePrefix:
          type: string
          maxLength: 249
          description: A name is this and the URL's position from 1. Without it, a picture gets its file's name.
        spaceId: {$ref: "#/components/schemas/Target"}
        webhookUrl: {type: [string, "null"], maxLength: 8192, description: Gets batch.completed.}
        name: {$ref: "#/components/schemas/Label", description: A label for the batch.}
        headers:
          type: [object, "null"]
          description: Request headers by host, or under "*" for each URL's own host. They are stored encrypted, and never shown.
          additionalProperties: {type: object, additionalProperties: {type: string}}
        patience: {type: [number, "null"], minimum: 0, maximum: 86400, description: "Seconds that items wait for a paused or down host: 3,600 by default."}
        skipKnown: {type: boolean, description: "A URL that already gave a picture in the target, live or trashed, is a duplicate with no request."}
        respectRobots: {type: boolean, description: Obey robots.txt and X-Robots-Tag.}
      examples:
        - urlList: ["https://example.com/lake.jpg", {url: "https://example.com/2.png", name: Ridge, tags: [snow]}]
          tags: [cc0]
    Batch:
      type: object
      additionalProperties: false
      required: [id, status, total, successCount, duplicateCount, failedCount, pendingCount, createTime, finishTime]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        name: {type: string}
        parentId: {$ref: "#/components/schemas/IdOrNull", description: The batch whose failures this one retries.}
        status: {type: string, enum: [running, done, canceled]}
        total: {$ref: "#/components/schemas/Count"}
        successCount: {$ref: "#/components/schemas/Count", description: Duplicates included.}
        duplicateCount: {$ref: "#/components/schemas/Count"}
        failedCount: {$ref: "#/components/schemas/Count"}
        pendingCount: {$ref: "#/components/schemas/Count"}
        createTime: {$ref: "#/components/schemas/Time"}
        finishTime: {$ref: "#/components/schemas/TimeOrNull"}
        waiting:
          type: array
          description: Why items are not moving; empty if they are. It is not in batch.completed.
          items:
            type: object
            additionalProperties: false
            required: [reason, host, count, until]
            properties:
              reason: {type: string, enum: [no_worker, host_paused, host_down, storage]}
              host: {type: [string, "null"]}
              count: {$ref: "#/components/schemas/Count"}
              until: {$ref: "#/components/schemas/TimeOrNull", description: "The next request or try, if one is planned."}
        resultsUrl: {type: string, description: Only in batch.completed. It needs the same credential as the batch.}
    ItemErrorCode:
      type: string
      enum: [invalid_url, blocked_address, unreachable, http_status, too_many_redirects, timeout, incomplete_body, too_large,
        too_many_pixels, not_an_image, unsupported_format, corrupt_image, hash_mismatch, budget_exhausted, canceled, internal,
        removed, opted_out]
    BatchEvent:
      oneOf: [$ref: "#/components/schemas/ItemEvent", $ref: "#/components/schemas/FinalEvent"]
    ItemEvent:
      type: object
      additionalProperties: false
      required: [index, url, status, message, done, batchId]
      properties:
        index: {$ref: "#/components/schemas/Count", description: "Its place in urlList, from 0."}
        url: {type: string, description: As it was sent.}
        status: {type: string, enum: [success, failed, pending], description: Only a list of items has pending ones.}
        message: {$ref: "#/components/schemas/Message"}
        done: {const: false}
        batchId: {$ref: "#/components/schemas/Id"}
        pictureId: {$ref: "#/components/schemas/Id"}
        duplicate: {type: boolean, description: "The bytes already were a picture in the target, and pictureId is that one."}
        errorCode: {$ref: "#/components/schemas/ItemErrorCode"}
        externalId: {type: string}
        line: {type: integer, minimum: 1}
        httpStatus: {type: integer, description: "What the origin answered, if it refused."}
        finalUrl: {type: string, description: Where redirects led.}
        previewUrl: {$ref: "#/components/schemas/Link", description: "On success, unless the picture has been trashed since."}
        thumbnailUrl: {$ref: "#/components/schemas/Link"}
      oneOf:
        - {properties: {status: {const: success}}, required: [pictureId, duplicate]}
        - {properties: {status: {const: failed}}, required: [errorCode]}
        - {properties: {status: {const: pending}}}
    FinalEvent:
      type: object
      additionalProperties: false
      required: [done, total, successCount, duplicateCount, failedCount, batchId]
      properties:
        done: {const: true}
        total: {$ref: "#/components/schemas/Count"}
        successCount: {$ref: "#/components/schemas/Count", description: Duplicates included.}
        duplicateCount: {$ref: "#/components/schemas/Count"}
        failedCount: {$ref: "#/components/schemas/Count"}
        batchId: {$ref: "#/components/schemas/Id"}
    StageEvent:
      type: object
      additionalProperties: false
      required: [index, url, stage, batchId]
      properties:
        index: {$ref: "#/components/schemas/Count"}
        url: {type: string}
        stage: {type: string, enum: [fetching, rendering, promoting]}
        batchId: {$ref: "#/components/schemas/Id"}
    Status:
      type: object
      additionalProperties: false
      required: [workers, processes, differences, queues, hosts, hostCount, fileCount, storedBytes, variantBytes, damaged, damagedCount]
      properties:
        workers:
          type: array
          description: Those that are alive.
          items:
            type: object
            additionalProperties: false
            required: [id, queues, runningJobs, seenTime]
            properties:
              id: {type: string}
              queues: {type: array, items: {type: string}}
              runningJobs: {$ref: "#/components/schemas/Count"}
              seenTime: {type: string, format: date-time}
        processes:
          type: array
          description: Each running front and worker.
          items:
            type: object
            additionalProperties: false
            required: [role, host, version, startTime]
            properties:
              role: {type: string, enum: [front, worker]}
              host: {type: string, description: The machine's name and the process's id.}
              version: {type: string}
              startTime: {type: string, format: date-time}
        differences:
          type: array
          description: The settings on which they disagree, and `version` if their builds do.
          items:
            type: object
            additionalProperties: false
            required: [setting, groups]
            properties:
              setting: {type: string}
              groups: {type: array, description: The processes that share each value., items: {type: array, items: {type: string}}}
        queues:
          type: array
          description: Work that is due and not started. `admission` holds the items that are not yet jobs.
          items:
            type: object
            additionalProperties: false
            required: [name, depth, oldestSeconds]
            properties:
              name: {type: string}
              depth: {$ref: "#/components/schemas/Count"}
              oldestSeconds: {$ref: "#/components/schemas/Count"}
        hosts:
          type: array
          description: Up to 100 that are not open, those with the most waiting items first.
          items:
            type: object
            additionalProperties: false
            required: [host, state, message, waitingCount, until]
            properties:
              host: {type: string}
              state: {type: string, enum: [slowed, doubted, paused, down]}
              message: {type: string}
              waitingCount: {$ref: "#/components/schemas/Count"}
              until: {type: [string, "null"], format: date-time, description: The next request to a host that is closed.}
        hostCount: {$ref: "#/components/schemas/Count"}
        fileCount: {$ref: "#/components/schemas/Count"}
        storedBytes: {type: integer, format: int64, description: Of all originals.}
        variantBytes: {type: integer, format: int64}
        damaged:
          type: array
          description: Up to 100 files that the bucket has lost or altered, the oldest first.
          items:
            type: object
            additionalProperties: false
            required: [sha256, size, since, pictureId]
            properties:
              sha256: {type: string}
              size: {type: integer, format: int64}
              since: {type: string, format: date-time}
              pictureId: {type: [string, "null"]}
        damagedCount: {$ref: "#/components/schemas/Count"}
    Diagnostics:
      type: object
      additionalProperties: false
      required: [batch, failures, tries, steps]
      properties:
        batch: {$ref: "#/components/schemas/Batch"}
        failures:
          type: array
          maxItems: 1000
          description: By host, code and HTTP status, the commonest first.
          items:
            type: object
            additionalProperties: false
            required: [host, errorCode, count, example]
            properties:
              host: {type: string}
              errorCode: {$ref: "#/components/schemas/ItemErrorCode"}
              count: {$ref: "#/components/schemas/Count"}
              example: {$ref: "#/components/schemas/Message"}
              httpStatus: {type: integer}
        commonFiles:
          type: array
          maxItems: 100
          description: Pictures that three or more different URLs gave, such as a host's placeholder.
          items:
            type: object
            additionalProperties: false
            required: [pictureId, count, firstIndex]
            properties:
              pictureId: {$ref: "#/components/schemas/Id"}
              count: {$ref: "#/components/schemas/Count"}
              firstIndex: {$ref: "#/components/schemas/Count"}
        tries:
          type: array
          description: How many items took each number of tries to download.
          items:
            type: object
            additionalProperties: false
            required: [tries, count]
            properties:
              tries: {type: integer, minimum: 1}
              count: {$ref: "#/components/schemas/Count"}
        steps:
          type: array
          description: The time that items spent in each step, its queue included.
          items:
            type: object
            additionalProperties: false
            required: [step, count, medianMs, maxMs]
            properties:
              step: {type: string, enum: [wait, fetch, render, promote]}
              count: {$ref: "#/components/schemas/Count"}
              medianMs: {type: number}
              maxMs: {type: number}

    UploadCheck:
      type: object
      additionalProperties: false
      required: [duplicate, blobId, stagingKey, putUrl, thumb, preview]
      properties:
        duplicate: {type: boolean}
        blobId: {$ref: "#/components/schemas/IdOrNull"}
        pictureId: {$ref: "#/components/schemas/Id", description: Only if the target already has a picture of the file.}
        stagingKey: {type: [string, "null"], description: Only you can finalize it.}
        putUrl: {type: [string, "null"], description: "Takes a plain PUT of the declared size, for 15 minutes."}
        thumb: {$ref: "#/components/schemas/UnusedUpload"}
        preview: {$ref: "#/components/schemas/UnusedUpload"}
      oneOf:
        - properties: {duplicate: {const: true}, blobId: {type: string}, stagingKey: {type: "null"}, putUrl: {type: "null"}}
        - properties: {duplicate: {const: false}, blobId: {type: "null"}, stagingKey: {type: string}, putUrl: {type: string}}
    UnusedUpload:
      type: object
      description: For clients that make renditions of their own. What is put there is discarded.
      additionalProperties: false
      required: [stagingKey, putUrl]
      properties:
        stagingKey: {type: string}
        putUrl: {$ref: "#/components/schemas/Link"}
    Picture:
      type: object
      description: Its three links need no header. They last for ever in the gallery, and for an hour in a space.
      additionalProperties: false
      required: [id, url, thumbnailUrl, originalUrl, name, introduction, category, tags, picSize, picWidth, picHeight,
        picScale, picFormat, picColor, sha256, blobId, sourceUrl, userId, spaceId, createTime, updateTime]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        url: {$ref: "#/components/schemas/PictureLink", description: The preview.}
        thumbnailUrl: {$ref: "#/components/schemas/PictureLink"}
        originalUrl: {$ref: "#/components/schemas/PictureLink"}
        name: {type: string}
        introduction: {type: string}
        category: {type: string}
        tags: {type: array, maxItems: 50, uniqueItems: true, items: {type: string}}
        externalId: {type: string}
        creator: {type: string}
        license: {type: string}
        sourcePage: {type: string}
        meta: {type: object, additionalProperties: {type: string}}
        batchId: {$ref: "#/components/schemas/IdOrNull", description: The batch that made it.}
        picSize: {type: integer, minimum: 1, description: Bytes of the original.}
        picWidth: {type: integer, minimum: 1, description: "In pixels, upright."}
        picHeight: {type: integer, minimum: 1}
        picScale: {type: number, minimum: 0, description: Width over height.}
        picFormat: {type: string, enum: [JPEG, PNG, GIF, WEBP, AVIF, HEIC, TIFF, BMP, JXL]}
        warning: {type: string, description: "A flaw of the file that was passed over, such as its last rows being missing. Empty if there is none."}
        picColor: {type: string, pattern: "^#[0-9a-f]{6}$", description: The mean colour.}
        thumbHash: {type: string, contentEncoding: base64, description: A placeholder. Empty until a file from an older release has been read again.}
        takenTime: {type: [string, "null"], format: date-time, description: "The camera's clock, in the zone that it gave, or else as if in UTC."}
        camera: {type: string}
        copyright: {type: string}
        hasLocation: {type: boolean, description: Whether the original says where it was taken.}
        sha256: {$ref: "#/components/schemas/Sha256"}
        blobId: {$ref: "#/components/schemas/Id", description: Pictures of the same file share it.}
        sourceUrl: {type: [string, "null"], description: Null for an upload.}
        userId: {$ref: "#/components/schemas/Uuid"}
        spaceId: {$ref: "#/components/schemas/IdOrNull", description: Null in the gallery.}
        createTime: {$ref: "#/components/schemas/Time"}
        updateTime: {$ref: "#/components/schemas/Time"}
        trashTime: {$ref: "#/components/schemas/Time", description: Only in the trash.}
    Space:
      type: object
      additionalProperties: false
      required: [id, name, userId, role, createTime]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        name: {type: string}
        userId: {$ref: "#/components/schemas/Uuid", description: Its owner.}
        role: {type: string, enum: [viewer, editor, admin], description: Yours.}
        createTime: {$ref: "#/components/schemas/Time"}

    Scope:
      type: string
      description: Only an admin may grant `admin:*`.
      enum: ["picture:upload", "picture:read", "picture:manage", "admin:*",
        "v1:*", "v1:keys", "v1:faces", "v1:billing", "v1:businesses", "v1:check"]
    HeldScopes:
      type: array
      description: "`*` covers everything, and only the command line grants it."
      items: {anyOf: [$ref: "#/components/schemas/Scope", const: "*"]}
    CatalogEntry:
      type: object
      additionalProperties: false
      required: [value, label, description, requiredRole]
      properties:
        value: {$ref: "#/components/schemas/Scope"}
        label: {type: string}
        description: {type: string}
        requiredRole: {type: string, enum: [user, admin]}
    KeyDays: {type: [integer, "null"], minimum: 0, maximum: 36500, description: Days until it expires; 0 or null for never.}
    KeyRate: {type: [integer, "null"], minimum: 0, maximum: 1000000, description: Requests a minute; 0 or null for no limit.}
    KeyNetworks:
      type: [array, "null"]
      maxItems: 1000
      description: The addresses or CIDRs that may use it; empty or null for all.
      items: {type: string}
    KeyNames:
      type: [array, "null"]
      maxItems: 1000
      description: Null allows all, and an empty list none.
      items: {$ref: "#/components/schemas/Name"}
    Key:
      type: object
      additionalProperties: false
      required: [id, uuid, name, prefix, scopes, description, rateLimitRpm, ipAllowlist, rotatedFromId, totalRequests,
        lastUsedIp, lastUsedAt, expiresAt, revokedAt, createTime, keyType, spaceIds, allowedOrigins, budgetUsd]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        uuid: {$ref: "#/components/schemas/Uuid", description: Its id under /v1.}
        keyType: {type: string, enum: [secret, publishable, oauth]}
        spaceIds: {type: [array, "null"], items: {$ref: "#/components/schemas/Id"}}
        allowedOrigins: {type: [array, "null"], items: {type: string}}
        budgetUsd: {type: [number, "null"]}
        name: {type: string}
        prefix: {type: string, description: The start of the plaintext.}
        scopes: {$ref: "#/components/schemas/HeldScopes"}
        description: {type: [string, "null"]}
        rateLimitRpm: {type: [integer, "null"], minimum: 1}
        ipAllowlist: {type: array, items: {type: string}}
        rotatedFromId: {$ref: "#/components/schemas/IdOrNull"}
        totalRequests: {$ref: "#/components/schemas/Count"}
        lastUsedIp: {type: [string, "null"]}
        lastUsedAt: {$ref: "#/components/schemas/TimeOrNull"}
        expiresAt: {$ref: "#/components/schemas/TimeOrNull"}
        revokedAt: {$ref: "#/components/schemas/TimeOrNull"}
        createTime: {$ref: "#/components/schemas/Time"}
    Role: {type: string, enum: [customer, user, admin]}
    User:
      type: object
      additionalProperties: false
      required: [id, email, name, username, role, login, banned, quotaBytes, storedBytes, createTime]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        email: {type: string}
        name: {type: string}
        username: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        login: {type: string, enum: [password, supabase]}
        banned: {type: boolean}
        quotaBytes: {type: [integer, "null"], minimum: 0, description: Null for the installation's quota. An admin has none.}
        storedBytes: {$ref: "#/components/schemas/Count"}
        createTime: {$ref: "#/components/schemas/Time"}
        resetUrl: {type: string}
    ResetLink:
      type: object
      additionalProperties: false
      required: [url, expiresAt]
      properties:
        url: {type: string}
        expiresAt: {$ref: "#/components/schemas/Time"}
    Member:
      type: object
      additionalProperties: false
      required: [userId, email, name, role, isOwner]
      properties:
        userId: {$ref: "#/components/schemas/Uuid"}
        email: {type: string}
        name: {type: string}
        role: {type: string, enum: [viewer, editor, admin]}
        isOwner: {type: boolean}
    App:
      type: object
      additionalProperties: false
      required: [id, clientId, name, redirectUris, confidential, createTime]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        clientId: {$ref: "#/components/schemas/Uuid", description: The same as id.}
        clientSecret: {type: string, description: Shown once.}
        name: {type: string}
        redirectUris: {type: array, items: {type: string}}
        confidential: {type: boolean}
        createTime: {$ref: "#/components/schemas/Time"}
    Grant:
      type: object
      additionalProperties: false
      required: [keyId, clientId, appName, scopes, lastUsedAt, createTime]
      properties:
        keyId: {$ref: "#/components/schemas/Id"}
        clientId: {$ref: "#/components/schemas/Uuid"}
        appName: {type: string}
        scopes: {$ref: "#/components/schemas/HeldScopes"}
        lastUsedAt: {$ref: "#/components/schemas/TimeOrNull"}
        createTime: {$ref: "#/components/schemas/Time"}
    Tokens:
      type: object
      additionalProperties: false
      required: [access_token, token_type, expires_in, refresh_token, scope]
      properties:
        access_token: {type: string}
        token_type: {const: Bearer}
        expires_in: {type: integer}
        refresh_token: {type: string}
        scope: {type: string}
    Receipt:
      type: object
      additionalProperties: false
      required: [id, url]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        url: {$ref: "#/components/schemas/Link", description: "The preview, for 10 minutes."}
    AuditEntry:
      type: object
      additionalProperties: false
      required: [id, action, detail, actor, ip, count, createTime]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        action: {type: string, enum: [created, updated, topped_up, rotated, revoked, refused]}
        detail: {type: string}
        actor: {type: string, description: "`session`, `command line`, `app`, or the prefix of a key."}
        ip: {type: [string, "null"]}
        count: {type: integer, minimum: 1, description: Refusals for one reason within a minute share an entry.}
        createTime: {$ref: "#/components/schemas/Time"}
    V1KeySettings:
      type: object
      properties:
        name: {$ref: "#/components/schemas/Name"}
        budget_usd: {$ref: "#/components/schemas/DollarsOrNull", description: A cap that spend never passes; null for none.}
        frozen: {type: boolean, description: A frozen key gets 402 when it starts work.}
        expires_in_days: {$ref: "#/components/schemas/KeyDays"}
        allowed_face_ids: {$ref: "#/components/schemas/KeyNames", description: "Aliases. Null allows all, and an empty list none."}
        allowed_llm_models: {$ref: "#/components/schemas/KeyNames"}
        rate_limit_rpm: {$ref: "#/components/schemas/KeyRate"}
        ip_allowlist: {$ref: "#/components/schemas/KeyNetworks"}
    V1Key: {allOf: [$ref: "#/components/schemas/V1KeyFields"], unevaluatedProperties: false}
    V1KeyFields:
      type: object
      required: [id, key_prefix, name, scopes, budget_usd, spent_usd, frozen, allowed_face_ids, allowed_llm_models,
        rate_limit_rpm, ip_allowlist, expires_at, revoked_at, last_used_at, created_at]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        key_prefix: {type: string}
        name: {type: string}
        scopes: {$ref: "#/components/schemas/HeldScopes"}
        budget_usd: {$ref: "#/components/schemas/DollarsOrNull"}
        spent_usd: {type: number, minimum: 0}
        frozen: {type: boolean}
        allowed_face_ids: {$ref: "#/components/schemas/KeyNames"}
        allowed_llm_models: {$ref: "#/components/schemas/KeyNames"}
        rate_limit_rpm: {type: [integer, "null"], minimum: 1}
        ip_allowlist: {type: array, items: {type: string}}
        expires_at: {$ref: "#/components/schemas/TimeOrNull"}
        revoked_at: {$ref: "#/components/schemas/TimeOrNull"}
        last_used_at: {$ref: "#/components/schemas/TimeOrNull"}
        created_at: {$ref: "#/components/schemas/Time"}

    Alias:
      type: string
      minLength: 1
      maxLength: 64
      description: Letters and digits of any script; after the first, also dots, dashes and underscores.
    ProfileFields:
      type: [object, "null"]
      properties:
        display_name: {$ref: "#/components/schemas/Label"}
        gender: {$ref: "#/components/schemas/Label"}
        age_range: {$ref: "#/components/schemas/Label"}
        hair_color: {$ref: "#/components/schemas/Label"}
        ethnicity: {$ref: "#/components/schemas/Label"}
        body_type: {$ref: "#/components/schemas/Label"}
    Profile:
      type: object
      description: What a person says of themselves, in their own words.
      allOf: [$ref: "#/components/schemas/ProfileFields"]
      unevaluatedProperties: false
      required: [display_name, gender, age_range, hair_color, ethnicity, body_type]
    FaceSettings:
      type: object
      properties:
        alias: {$ref: "#/components/schemas/Alias"}
        profile: {$ref: "#/components/schemas/ProfileFields"}
    Face: {allOf: [$ref: "#/components/schemas/FaceFields"], unevaluatedProperties: false}
    FaceFields:
      type: object
      required: [id, alias, profile, photo_count, created_at]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        alias: {$ref: "#/components/schemas/Alias"}
        profile: {$ref: "#/components/schemas/Profile"}
        photo_count: {$ref: "#/components/schemas/Count"}
        created_at: {$ref: "#/components/schemas/Time"}
    Photo:
      type: object
      additionalProperties: false
      required: [id, file_name, mime_type, angle_category, width, height, sharpness, exposure, thumbnail_url, created_at]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        file_name: {type: string}
        mime_type: {type: string, pattern: ^image/}
        angle_category: {type: string}
        width: {type: integer, minimum: 1}
        height: {type: integer, minimum: 1}
        sharpness: {$ref: "#/components/schemas/Fraction"}
        exposure: {$ref: "#/components/schemas/Fraction"}
        thumbnail_url: {$ref: "#/components/schemas/Link", description: Good for an hour.}
        created_at: {$ref: "#/components/schemas/Time"}
    Quality:
      type: object
      description: Measured from the photos.
      additionalProperties: false
      required: [score, flags]
      properties:
        score: {$ref: "#/components/schemas/Fraction"}
        flags:
          type: object
          additionalProperties: false
          required: [lighting, sharpness, resolution, variety]
          properties:
            lighting: {type: string, enum: [good, fair, poor]}
            sharpness: {type: string, enum: [good, fair, poor]}
            resolution: {type: string, enum: [good, fair, poor]}
            variety: {type: string, enum: [strong, fair, weak]}
    Business:
      type: object
      additionalProperties: false
      required: [id, name, clerk_org_id, created_at]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        name: {type: string}
        clerk_org_id: {type: [string, "null"]}
        webhook_secret: {$ref: "#/components/schemas/WebhookSecret"}
        created_at: {$ref: "#/components/schemas/Time"}
    BusinessKey: {allOf: [$ref: "#/components/schemas/BusinessKeyFields"], unevaluatedProperties: false}
    BusinessKeyFields:
      type: object
      required: [id, key_prefix, name, created_at, last_used_at, revoked_at]
      properties:
        id: {$ref: "#/components/schemas/Uuid"}
        key_prefix: {type: string}
        name: {type: string}
        created_at: {$ref: "#/components/schemas/Time"}
        last_used_at: {$ref: "#/components/schemas/TimeOrNull"}
        revoked_at: {$ref: "#/components/schemas/TimeOrNull"}

    NewRequest:
      type: object
      properties:
        reference_id: {$ref: "#/components/schemas/Label", description: Your own id. Sending it again gives the same request.}
        customer_name: {$ref: "#/components/schemas/Label"}
        customer_email: {$ref: "#/components/schemas/Label"}
        request_reason: {type: [string, "null"], maxLength: 1000, description: Shown to the customer.}
        redirect_url:
          type: [string, "null"]
          maxLength: 8192
          description: Where the customer goes after answering, with request_id and status added to its query.
        webhook_url: {type: [string, "null"], maxLength: 8192, description: Gets each change of status.}
        expires_in_hours: {type: [integer, "null"], minimum: 1, maximum: 720, default: 72}
    RequestStatus:
      type: string
      description: |
        `pending` may become `opened`. Either becomes `approved`, `denied`, `canceled` or `expired`, and `approved`
        may become `revoked`.
      enum: [pending, opened, approved, denied, expired, revoked, canceled]
    Request: {allOf: [$ref: "#/components/schemas/RequestFields"], unevaluatedProperties: false}
    RequestFields:
      type: object
      required: [request_id, status, reference_id, created_at, expires_at]
      properties:
        request_id: {$ref: "#/components/schemas/Uuid"}
        status: {$ref: "#/components/schemas/RequestStatus"}
        reference_id: {type: [string, "null"]}
        created_at: {$ref: "#/components/schemas/Time"}
        opened_at: {$ref: "#/components/schemas/Time"}
        responded_at: {$ref: "#/components/schemas/Time"}
        expires_at: {$ref: "#/components/schemas/Time", description: The deadline for an answer. An approval outlasts it.}
        consumer_id: {$ref: "#/components/schemas/Uuid", description: Only while the status is approved.}
      if: {properties: {status: {const: approved}}}
      then: {required: [consumer_id, responded_at]}
      else: {not: {required: [consumer_id]}}
    ListedRequest:
      allOf: [$ref: "#/components/schemas/RequestFields"]
      unevaluatedProperties: false
      required: [customer_name, customer_email, source]
      properties:
        customer_name: {type: [string, "null"]}
        customer_email: {type: [string, "null"]}
        source: {const: api}
    RequestChange:
      type: object
      additionalProperties: false
      required: [status, by, changed_at]
      properties:
        status: {$ref: "#/components/schemas/RequestStatus"}
        by: {type: string, enum: [business, customer, owner, clock], description: owner is the business's own owner acting as its customer.}
        key_id: {type: string, description: "The business's key that made the change, by picdock's or Clerk's id."}
        changed_at: {$ref: "#/components/schemas/Time"}
    Likeness:
      type: object
      additionalProperties: false
      required: [consumer_id, profile, quality, photos, photo_count]
      properties:
        consumer_id: {$ref: "#/components/schemas/Uuid"}
        profile: {$ref: "#/components/schemas/Profile"}
        quality: {$ref: "#/components/schemas/Quality"}
        photo_count: {$ref: "#/components/schemas/Count"}
        photos:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [id, signed_url, file_name, mime_type, angle_category, url_expires_at]
            properties:
              id: {$ref: "#/components/schemas/Uuid"}
              signed_url: {$ref: "#/components/schemas/Link"}
              file_name: {type: string}
              mime_type: {type: string, pattern: ^image/}
              angle_category: {type: string}
              url_expires_at: {$ref: "#/components/schemas/Time"}
    Approval:
      type: object
      additionalProperties: false
      required: [request_id, status, business_name, request_reason, customer_name, created_at, expires_at]
      properties:
        request_id: {$ref: "#/components/schemas/Uuid"}
        status: {$ref: "#/components/schemas/RequestStatus"}
        business_name: {type: string}
        request_reason: {type: [string, "null"]}
        customer_name: {type: [string, "null"]}
        created_at: {$ref: "#/components/schemas/Time"}
        responded_at: {$ref: "#/components/schemas/Time"}
        expires_at: {$ref: "#/components/schemas/Time"}
        redirect_url: {$ref: "#/components/schemas/Link", description: "Where to go next, once there is nothing to answer."}
    Permission:
      type: object
      additionalProperties: false
      required: [request_id, status, business_name, request_reason, approved_at]
      properties:
        request_id: {$ref: "#/components/schemas/Uuid"}
        status: {type: string, enum: [approved, revoked]}
        business_name: {type: string}
        request_reason: {type: [string, "null"]}
        face_id: {$ref: "#/components/schemas/Uuid", description: Absent once the face is deleted.}
        approved_at: {$ref: "#/components/schemas/Time"}

    SourceRequest:
      type: object
      properties:
        name: {type: string, maxLength: 255, description: "By default, its query or its address."}
        kind: {type: string, enum: [list, mediawiki], description: By default mediawiki if there is a query.}
        url: {type: string, maxLength: 8192, description: "The list; or the wiki's api.php, which is Wikimedia Commons' by default."}
        query: {type: string, maxLength: 300, description: "For a wiki: Category:NAME, or a search."}
        licenses: {type: [array, "null"], maxItems: 100, items: {type: string}, description: "Keeps only these. One with no version, such as cc-by, is all its versions."}
        width: {type: [integer, "null"], minimum: 0, maximum: 3840, description: "For a wiki: take thumbnails of the next standard width, not originals."}
        limit: {type: [integer, "null"], minimum: 0, maximum: 100000, description: "The most pictures in a run: 100,000 by default."}
        schedule: {type: [string, "null"], maxLength: 255, description: "Cron, in UTC, or such as @daily. Without one it runs on request."}
        columns: {type: [array, "null"], maxItems: 100, items: {type: string}, description: "For a list: FIELD=HEADER."}
        sheet: {type: string, maxLength: 255, description: "For a list: a workbook's sheet."}
        encoding: {type: string, maxLength: 255, description: For a list that is neither Unicode nor Windows-1252.}
        batch: {type: [object, "null"], description: "The fields of NewBatch, but for urlList. Its headers also go with the requests for the list, and its webhookUrl also gets source.failed."}
        dryRun: {type: boolean, description: Not for an update.}
    Source:
      type: object
      additionalProperties: false
      required: [id, name, kind, url, query, licenses, width, limit, schedule, batch, userId, keyId, paused, createTime, nextRunTime, lastRun]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        name: {type: string}
        kind: {type: string, enum: [list, mediawiki]}
        url: {type: string, description: Without its user and password.}
        query: {type: string}
        licenses: {type: array, items: {type: string}}
        width: {type: integer, description: Zero for originals.}
        limit: {type: integer}
        schedule: {type: string}
        columns: {type: array, items: {type: string}}
        sheet: {type: string}
        encoding: {type: string}
        batch: {type: object, description: "As it was given, without headers."}
        userId: {type: string, format: uuid}
        keyId: {$ref: "#/components/schemas/IdOrNull", description: "The key that pays for its pictures, or did before it was rotated."}
        paused: {type: boolean}
        dryRun: {const: true}
        createTime: {$ref: "#/components/schemas/Time"}
        nextRunTime: {$ref: "#/components/schemas/TimeOrNull"}
        lastRun:
          type: [object, "null"]
          additionalProperties: false
          required: [time, status, message, batchId, newCount]
          properties:
            time: {$ref: "#/components/schemas/Time"}
            status: {type: string, enum: [running, done, failed], description: A run is running until its batch has ended.}
            message: {type: string}
            batchId: {$ref: "#/components/schemas/IdOrNull"}
            newCount: {$ref: "#/components/schemas/Count", description: The URLs of its batch.}
            entries: {type: array, items: {type: object}, description: "The first 10,000 that a dry run would take, as in urlList."}
    SourceWebhook:
      type: object
      additionalProperties: false
      required: [type, timestamp, data]
      properties:
        type: {const: source.failed}
        timestamp: {$ref: "#/components/schemas/Time"}
        data: {$ref: "#/components/schemas/Source"}
    BatchWebhook:
      type: object
      additionalProperties: false
      required: [type, timestamp, data]
      properties:
        type: {const: batch.completed}
        timestamp: {$ref: "#/components/schemas/Time"}
        data: {$ref: "#/components/schemas/Batch"}
    RequestWebhookType:
      type: string
      enum: [request.opened, request.approved, request.denied, request.expired, request.revoked, request.canceled]
    RequestWebhook:
      type: object
      additionalProperties: false
      required: [type, timestamp, data]
      properties:
        type: {$ref: "#/components/schemas/RequestWebhookType"}
        timestamp: {$ref: "#/components/schemas/Time"}
        data: {$ref: "#/components/schemas/Request"}
    DeliveryStatus: {type: string, enum: [pending, delivered, failed]}
    Delivery:
      type: object
      additionalProperties: false
      required: [id, type, url, status, payload, createTime, nextAttemptTime, attempts]
      properties:
        id: {$ref: "#/components/schemas/Uuid", description: Its webhook-id.}
        type: {const: batch.completed}
        url: {$ref: "#/components/schemas/Link", description: Without any password.}
        status: {$ref: "#/components/schemas/DeliveryStatus"}
        payload: {$ref: "#/components/schemas/BatchWebhook"}
        createTime: {$ref: "#/components/schemas/Time"}
        nextAttemptTime: {$ref: "#/components/schemas/TimeOrNull"}
        attempts:
          type: array
          maxItems: 50
          description: The latest ones, oldest first.
          items:
            type: object
            additionalProperties: false
            required: [startTime, durationMs, responseStatus]
            properties:
              startTime: {$ref: "#/components/schemas/Time"}
              durationMs: {$ref: "#/components/schemas/Count"}
              responseStatus: {type: [integer, "null"], description: Null if there was no answer.}
              error: {$ref: "#/components/schemas/Message"}
    BusinessDelivery:
      type: object
      additionalProperties: false
      required: [id, type, url, status, payload, created_at, next_attempt_at, attempts]
      properties:
        id: {$ref: "#/components/schemas/Uuid", description: Its webhook-id.}
        type: {$ref: "#/components/schemas/RequestWebhookType"}
        url: {$ref: "#/components/schemas/Link", description: Without any password.}
        status: {$ref: "#/components/schemas/DeliveryStatus"}
        payload: {$ref: "#/components/schemas/RequestWebhook"}
        created_at: {$ref: "#/components/schemas/Time"}
        next_attempt_at: {$ref: "#/components/schemas/TimeOrNull"}
        attempts:
          type: array
          maxItems: 50
          description: The latest ones, oldest first.
          items:
            type: object
            additionalProperties: false
            required: [started_at, duration_ms, response_status]
            properties:
              started_at: {$ref: "#/components/schemas/Time"}
              duration_ms: {$ref: "#/components/schemas/Count"}
              response_status: {type: [integer, "null"], description: Null if there was no answer.}
              error: {$ref: "#/components/schemas/Message"}
