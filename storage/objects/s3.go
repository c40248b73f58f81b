package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// s3Bucket is a bucket on any server that speaks S3, R2 included.
type s3Bucket struct {
	client    *s3.Client
	presigner *s3.PresignClient
	name      string

	unconditional atomic.Bool // the server has refused If-None-Match
}

func (b *s3Bucket) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if err := checkKeys(key); err != nil {
		return err
	}
	err := rewind(body, size)
	if err == nil {
		_, err = b.client.PutObject(ctx, &s3.PutObjectInput{Bucket: &b.name, Key: &key, Body: body, ContentLength: &size})
	}
	if err != nil {
		return fmt.Errorf("put %s: %w", key, err)
	}
	return nil
}

func (b *s3Bucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, Info, error) {
	if err := checkKeys(key); err != nil {
		return nil, Info{}, err
	}
	reader := &s3Reader{ctx: ctx, bucket: b, info: Info{Key: key}}
	if err := reader.open(); err != nil {
		return nil, Info{}, fmt.Errorf("open %s: %w", key, explainS3(err))
	}
	return reader, reader.info, nil
}

func (b *s3Bucket) Copy(ctx context.Context, from, to string) error {
	if err := checkKeys(from, to); err != nil {
		return err
	}
	// Servers differ on whether a plus sign here is a space, so none is sent.
	source := strings.ReplaceAll((&url.URL{Path: b.name + "/" + from}).EscapedPath(), "+", "%2B")
	if _, err := b.client.CopyObject(ctx, &s3.CopyObjectInput{Bucket: &b.name, Key: &to, CopySource: &source}); err != nil {
		return fmt.Errorf("copy %s to %s: %w", from, to, explainS3(err))
	}
	return nil
}

func (b *s3Bucket) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		pages := s3.NewListObjectsV2Paginator(b.client, &s3.ListObjectsV2Input{Bucket: &b.name, Prefix: &prefix})
		for pages.HasMorePages() {
			page, err := pages.NextPage(ctx)
			if err != nil {
				yield(Info{}, fmt.Errorf("list %s: %w", prefix, err))
				return
			}
			for _, object := range page.Contents {
				info := Info{Key: aws.ToString(object.Key), Size: aws.ToInt64(object.Size), Modified: aws.ToTime(object.LastModified)}
				if checkKeys(info.Key) != nil {
					continue // not ours, such as a dashboard's folder marker
				}
				if !yield(info, nil) {
					return
				}
			}
		}
	}
}

// PresignPut signs the length and leaves the type free: clients need not send one.
func (b *s3Bucket) PresignPut(ctx context.Context, key string, size int64, lifetime time.Duration) (string, error) {
	if err := checkKeys(key); err != nil {
		return "", err
	}
	input := &s3.PutObjectInput{Bucket: &b.name, Key: &key, ContentLength: &size}
	signed, err := b.presigner.PresignPutObject(ctx, input, s3.WithPresignExpires(lifetime))
	if err != nil {
		return "", fmt.Errorf("presign %s: %w", key, err)
	}
	return signed.URL, nil
}

func (b *s3Bucket) Ping(ctx context.Context) error {
	_, err := b.client.HeadBucket(ctx, &s3.HeadBucketInput{Bucket: &b.name}, func(o *s3.Options) { o.RetryMaxAttempts = 1 })
	if err == nil {
		return nil
	}
	// The answer to a HEAD has no body, so its status is all that there is to go by.
	switch httpStatus(err) {
	case http.StatusNotFound:
		return fmt.Errorf("there is no bucket named %s, or the endpoint has that name in it too: %w", b.name, err)
	case http.StatusUnauthorized, http.StatusForbidden:
		return fmt.Errorf("the keys are wrong, or have no access to the bucket %s, or the server needs style=virtual: %w", b.name, err)
	case http.StatusMovedPermanently, http.StatusBadRequest:
		return fmt.Errorf("the region or endpoint is not that of the bucket %s: %w", b.name, err)
	}
	return fmt.Errorf("reach the bucket %s: %w", b.name, err)
}

// explainS3 turns a missing key into ErrNotFound. A missing bucket is a 404 too,
// but is an outage and says nothing about an object.
func explainS3(err error) error {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok && refusal.ErrorCode() == "NoSuchKey" {
		return ErrNotFound
	}
	return err
}

// httpStatus is 0 if err came with no response.
func httpStatus(err error) int {
	if answer, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		return answer.HTTPStatusCode()
	}
	return 0
}
