package objects

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"golang.org/x/sync/errgroup"
)

const (
	keysPerDelete = 1000 // S3's limit
	deletesAtOnce = 16
)

// Delete removes many objects in each call where the server allows that, and otherwise one.
func (b *s3Bucket) Delete(ctx context.Context, keys ...string) error {
	if err := checkKeys(keys...); err != nil {
		return err
	}
	var kept KeptError
	for chunk := range slices.Chunk(keys, keysPerDelete) {
		remove := b.deleteTogether
		if len(chunk) == 1 {
			remove = b.deleteEach
		}
		if err := remove(ctx, chunk, &kept); err != nil {
			return err
		}
	}
	return kept.orNil()
}

func (b *s3Bucket) deleteTogether(ctx context.Context, keys []string, kept *KeptError) error {
	request := types.Delete{Quiet: new(true)}
	for _, key := range keys {
		request.Objects = append(request.Objects, types.ObjectIdentifier{Key: &key})
	}
	// Servers do not agree on which checksum this call needs, so it has the SDK's and the older Content-MD5.
	out, err := b.client.DeleteObjects(ctx, &s3.DeleteObjectsInput{Bucket: &b.name, Delete: &request},
		retryOnlyRefusals, s3.WithAPIOptions(smithyhttp.AddContentChecksumMiddleware))
	switch {
	case isThrottling(err):
		kept.add(err, keys...)
	case isRefusal(err):
		return b.deleteEach(ctx, keys, kept) // some servers lack the call
	case err != nil:
		return fmt.Errorf("delete %d objects: %w", len(keys), err)
	default:
		for _, failure := range out.Errors {
			if code := aws.ToString(failure.Code); code != "NoSuchKey" {
				kept.add(fmt.Errorf("%s: %s", code, aws.ToString(failure.Message)), aws.ToString(failure.Key))
			}
		}
	}
	return nil
}

func (b *s3Bucket) deleteEach(ctx context.Context, keys []string, kept *KeptError) error {
	refusals := make([]error, len(keys))
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(deletesAtOnce)
	for i, key := range keys {
		deletes.Go(func() error {
			_, err := b.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &b.name, Key: &key}, retryOnlyRefusals)
			switch {
			case err == nil, errors.Is(explainS3(err), ErrNotFound):
			case isRefusal(err):
				refusals[i] = err
			default:
				return fmt.Errorf("delete %s: %w", key, err)
			}
			return nil
		})
	}
	err := deletes.Wait()
	for i, refusal := range refusals {
		if refusal != nil {
			kept.add(refusal, keys[i])
		}
	}
	return err
}

func isThrottling(err error) bool {
	return httpStatus(err) == http.StatusTooManyRequests || httpStatus(err) == http.StatusServiceUnavailable
}

// isRefusal reports whether the server said that it will not do as asked. After
// no answer, or one such as 504, the request may yet take effect.
func isRefusal(err error) bool {
	return httpStatus(err)/100 == 4 || httpStatus(err) == http.StatusNotImplemented || isThrottling(err)
}

// retryOnlyRefusals keeps a second try's success from hiding a first that is still on its way.
func retryOnlyRefusals(o *s3.Options) { o.Retryer = throttleRetryer{o.Retryer} }

type throttleRetryer struct{ aws.Retryer }

func (throttleRetryer) IsErrorRetryable(err error) bool { return isThrottling(err) }
